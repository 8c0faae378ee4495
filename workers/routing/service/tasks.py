"""The Celery task that routes closed batches."""

import time
from collections.abc import Callable, Sequence
from functools import partial

import structlog
from redis import RedisError

from messages.job import Job
from workers.ledger.apply.batches import noting_failure
from workers.ledger.apply.reservations import expire_reservations
from workers.ledger.reads.batches import oldest_batch
from workers.ledger.reads.lag import wait_until_applied
from workers.ledger.reads.shops import shop_ids
from workers.ledger.records.order import ClosedBatch
from workers.routing.planner import Plan, warm_up
from workers.routing.service.batches import (
    ROUTE_BATCHES,
    Turn,
    commit_turn,
    give_up,
    orders_to_plan,
    take_turn,
)
from workers.routing.service.live import plan_live
from workers.runtime.celery_app import app, database
from workers.runtime.database import Database
from workers.runtime.leases import lease
from workers.runtime.transaction import transact

__all__ = ["route_batches", "route_closed_batches", "warm_up"]

Planner = Callable[[Database, Sequence[Job], ClosedBatch], Plan]

_LEDGER_WAIT_SECONDS = 20
_LIMIT_SECONDS = 900

log = structlog.get_logger()


@app.task(name=ROUTE_BATCHES.task)
def route_batches() -> None:
    route_closed_batches(database(), plan_live)


def route_closed_batches(db: Database, planner: Planner) -> None:
    with noting_failure(db):
        # Asked again after the lease has ended, since no task is sent while it is held.
        while (number := oldest_batch(db)) is not None:
            with lease(db, ROUTE_BATCHES, limit_seconds=_LIMIT_SECONDS) as held:
                if not held:
                    return
                # A batch sees everything that the shops published before it closed.
                if _shops_are_current(db) and (turn := take_turn(db, number)):
                    _attempt(db, turn, planner)


def _attempt(db: Database, turn: Turn, planner: Planner) -> None:
    """A failure is logged, and the next turn tries again. `take_turn` has counted the attempt."""
    with structlog.contextvars.bound_contextvars(batch=turn.batch.number):
        try:
            with noting_failure(db):
                _route(db, turn, planner)
        except Exception as error:
            if isinstance(error, RedisError) or turn.hopeless:
                raise  # trying again at once would not help; the sweep sends the task again
            first = next((order.id for order in turn.orders), None)
            log.exception("routing_failed", orders=len(turn.orders), job=first)


def _shops_are_current(db: Database) -> bool:
    streams = [db.keys.shop(shop_id) for shop_id in shop_ids(db)]
    current = wait_until_applied(db, streams, seconds=_LEDGER_WAIT_SECONDS)
    if not current:
        log.warning("batch_waits_for_ledger")
    return current


def _route(db: Database, turn: Turn, planner: Planner) -> None:
    began = time.monotonic()
    plan = (
        Plan(give_up(turn), bound=0, optimal=False) if turn.hopeless else _plan(db, turn, planner)
    )
    totals = commit_turn(db, turn, plan, time.monotonic() - began)
    if totals is None:
        log.warning("stale_routing_refused")
    elif turn.is_last:
        fields = totals.model_dump(include={"routed", "declined", "optimal"})
        log.info("batch_routed", **fields, seconds=round(totals.seconds, 3))


def _plan(db: Database, turn: Turn, planner: Planner) -> Plan:
    for shop_id in shop_ids(db):
        transact(db, partial(expire_reservations, shop_id=shop_id, now=turn.batch.time))
    orders = orders_to_plan(db, turn)
    return planner(db, orders, turn.batch) if orders else Plan({}, bound=0, optimal=True)
