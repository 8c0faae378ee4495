"""Finds another shop for each order that its shop has refused."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import structlog
from redis import RedisError

from messages.decision_events import JobMoved, Move, Placement, Refusal
from messages.job import Job
from workers.ledger.apply.batches import count_refusal_attempt, settle_refusal
from workers.ledger.apply.order_notices import tell_of_stranding
from workers.ledger.apply.reservations import place, read_orders
from workers.ledger.reads.clock import read_clocks
from workers.ledger.records.lifecycle import is_waiting
from workers.ledger.records.order import ClosedBatch, OrderRecord
from workers.routing.service.terms import Decision, Terms
from workers.runtime.database import Database
from workers.runtime.transaction import Transaction, transact

if TYPE_CHECKING:
    from workers.routing.planner import Plan

Planner = Callable[[Database, Sequence[Job], ClosedBatch], "Plan"]

_ATTEMPTS = 3

log = structlog.get_logger()


def place_refused(db: Database, order_id: str, planner: Planner) -> None:
    """One attempt. The order stays owed until it has a shop, or a notice says that it has none."""
    attempts = transact(db, partial(count_refusal_attempt, order_id=order_id))
    try:
        transact(db, partial(_place, order_id=order_id, planner=planner, attempts=attempts))
    except RedisError:
        raise
    except Exception:
        if attempts > _ATTEMPTS:
            raise
        log.exception("routing_failed", orders=1, job=order_id)


def _place(tx: Transaction, order_id: str, planner: Planner, attempts: int) -> None:
    record = read_orders(tx, [order_id]).get(order_id)
    if not (
        record and record.job and record.placement and record.shop and record.returned
    ) or not _needs_a_shop(record):
        settle_refusal(tx, order_id)
        return
    order, shop, reason = record.job, record.shop, record.returned.reason
    time = max(read_clocks(tx.db).at_shop(shop) or record.last_heard, record.job.arrival)
    batch = ClosedBatch(number=record.placement.batch, time=time)
    if attempts > _ATTEMPTS:
        why = f"routing it failed {_ATTEMPTS} times; the route worker's log has the cause"
        tell_of_stranding(tx, shop, order_id, why)
        settle_refusal(tx, order_id)
        return
    orders = Terms(tx, {order_id: record}).orders_to_plan([order])
    planned: dict[str, Decision] = planner(tx.db, orders, batch).decisions if orders else {}
    decisions = Terms(tx, {order_id: record}).decisions({order_id: order}, planned, batch.number)
    decision = decisions[order_id] if decisions else None
    if isinstance(decision, Refusal):
        tell_of_stranding(tx, shop, order_id, decision.detail)
    elif isinstance(decision, Placement):
        why = "" if reason == "refused" else f" ({reason})"
        explanation = f"{shop} refused it{why}. {decision.explanation}"
        move = Move.model_validate(
            vars(decision) | {"previous_shop": shop, "explanation": explanation}
        )
        place(tx, record, JobMoved.new(time, subject=order_id, data=move))
        tx.count("orders_moved")
    if decision:
        settle_refusal(tx, order_id)


def _needs_a_shop(record: OrderRecord) -> bool:
    """Not once it is reopened, moved or cancelled, nor while a batch is to decide."""
    return bool(record.returned and record.returned.refused) and not is_waiting(record)
