"""Waits for a design job, and shows its progress meanwhile."""

import math
import time
from typing import TYPE_CHECKING

from shopmesh.cli.design_output import progress_display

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
