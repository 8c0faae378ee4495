"""Finds the work that is owed and sends its tasks. Everything that is lost comes back this way."""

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

_DEBTS: tuple[Callable[[Database], list[Work]], ...] = (
    routing.owed,
    cells.owed,
    risk.owed,
    turnaround.owed,
)

log = structlog.get_logger()


def send_owed_work(db: Database) -> None:
    for owed in _DEBTS:
        try:
            works = owed(db)
        except RedisError:
            raise
        except Exception:
            # Damaged training or design state must not stop the ledger, nor routing.
            log.exception("sweep_failed", package=owed.__module__)
            continue
        send(db, works)
