"""Sends a task for each piece of work that waits in Redis, so a lost task is sent again."""

from collections.abc import Callable

import structlog
from redis import RedisError

from workers.cells.service import store as cells
from workers.routing.service import batches as routing
from workers.routing.service import risk_store as risk
from workers.runtime.celery_app import send
from workers.runtime.database import Database
from workers.runtime.leases import Work
from workers.turnaround.service import store as turnaround

_FINDERS: tuple[Callable[[Database], list[Work]], ...] = (
    routing.owed,
    cells.owed,
    risk.owed,
    turnaround.owed,
)

log = structlog.get_logger()


def send_owed_work(db: Database) -> None:
    for owed in _FINDERS:
        try:
            works = owed(db)
        except RedisError:
            raise
        except Exception:
            # A fault in training or design must not stop the ledger, nor routing.
            log.exception("sweep_failed", package=owed.__module__)
            continue
        send(db, works)
