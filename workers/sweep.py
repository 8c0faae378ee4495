"""Finds the work that is owed and sends its tasks. Everything that is lost comes back this way."""

from collections.abc import Callable

import structlog
from redis import RedisError

from workers.app import send
from workers.cells import store as cells
from workers.database import Database
from workers.routing import store as routing
from workers.routing.risk import store as risk
from workers.turnaround import store as turnaround
from workers.work import Work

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
