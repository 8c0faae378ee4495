"""The ledger process: applies the streams, and between rounds trims them and sends tasks."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

import structlog
from kombu.exceptions import OperationalError
from redis import RedisError

from workers.access.redis_users import keep_redis_users
from workers.cells.service import store as cells
from workers.ledger.apply.clock_review import review_clocks
from workers.ledger.apply.consumer import Consumer
from workers.ledger.apply.order_notices import review_order_notices
from workers.ledger.apply.order_stream import close_aged_batch
from workers.ledger.apply.retention import enforce_retention
from workers.ledger.apply.totals import mend_totals
from workers.ledger.reads.shops import remove_finished_shops
from workers.processes.collecting import collect_seldom
from workers.routing.service import risk_store as risk
from workers.routing.service.batches import ROUTE_BATCHES
from workers.routing.service.batches import owed as owed_routing
from workers.runtime.celery_app import configure, send
from workers.runtime.database import Database
from workers.runtime.heartbeats import start_beating, worker_name
from workers.turnaround.service import store as turnaround
from workers.what_if.service import store as what_ifs

_BLOCK_SECONDS = 0.2
_RETRY_SECONDS = 0.5

log = structlog.get_logger()


@dataclass
class _Chore:
    every_seconds: float
    do: Callable[[], object]
    next_time: float = 0

    def do_if_due(self) -> None:
        if time.monotonic() >= self.next_time:
            try:
                self.do()
            finally:
                self.next_time = time.monotonic() + self.every_seconds


def run_ledger(db: Database) -> NoReturn:
    configure(db)
    consumer = Consumer(db, worker_name("ledger"))

    def apply_new() -> None:
        if consumer.apply_new(block_seconds=_BLOCK_SECONDS):
            send(db, [ROUTE_BATCHES])

    def sweep_unless_behind() -> None:
        # Training and risk checks would work on old news, and take the core that catching up needs.
        if consumer.is_behind:
            send(db, owed_routing(db))
        else:
            send_owed_work(db)

    chores = [
        _Chore(0, apply_new),
        _Chore(2, consumer.apply_abandoned),
        _Chore(2, lambda: enforce_retention(db)),
        _Chore(0.2, lambda: close_aged_batch(db)),
        _Chore(0.4, sweep_unless_behind),
        _Chore(15, lambda: send_owed_work(db)),
        _Chore(2, lambda: review_clocks(db)),
        _Chore(2, lambda: review_order_notices(db)),
        _Chore(5, lambda: remove_finished_shops(db)),
        _Chore(5, lambda: keep_redis_users(db)),
        _Chore(5, lambda: mend_totals(db)),
        _Chore(600, consumer.forget_dead_consumers),
    ]
    collect_seldom()
    start_beating(db, "ledger")
    trouble: set[str] = set()
    while True:
        # Each is tried, since a full Redis refuses some and is relieved by others.
        failures = {failure for chore in chores if (failure := _attempt(chore))}
        for failure in failures - trouble:
            log.warning("redis_failed", cause=failure)
        trouble = trouble | failures if failures else set()
        if failures:
            time.sleep(_RETRY_SECONDS)


def send_owed_work(db: Database) -> None:
    """The sweep: sends a task for each piece of work that waits, so a lost task is sent again."""
    for owed in (owed_routing, cells.owed, what_ifs.owed, risk.owed, turnaround.owed):
        try:
            works = owed(db)
        except RedisError:
            raise
        except Exception:
            # A fault in training or design must not stop the ledger, nor routing.
            log.exception("sweep_failed", package=owed.__module__)
            continue
        send(db, works)


def _attempt(chore: _Chore) -> str | None:
    try:
        chore.do_if_due()
    except (RedisError, OperationalError) as error:
        return str(error)
    return None
