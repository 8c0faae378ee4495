"""Waits for a design job, and shows its progress meanwhile."""

import math
import time
from typing import TYPE_CHECKING

from shopmesh.cli.design_output import progress_display
from shopmesh.cli.output import note

if TYPE_CHECKING:
    from workers.cells.service.store import DesignStatus
    from workers.runtime.database import Database

_POLL_SECONDS = 0.25


def watch_job(db: "Database", job_id: str, seconds: float = math.inf) -> "DesignStatus":
    from workers.cells.service.control import read_status

    deadline = time.monotonic() + seconds
    with progress_display() as show:
        while not (status := read_status(db, job_id)).job.has_ended and time.monotonic() < deadline:
            job = status.job
            stage = "queued" if job.state == "queued" else job.progress.stage
            show(stage, job.progress.share, job.simulations, len(status.front))
            time.sleep(_POLL_SECONDS)
    return status


def warn_if_no_worker(db: "Database") -> bool:
    from workers.runtime.heartbeats import living_roles

    missing = [role for role in ("ledger", "design") if not living_roles(db)[role]]
    for role in missing:
        note(f"note: the job waits, as no {role} worker is running: `shopmesh worker {role}`")
    return bool(missing)
