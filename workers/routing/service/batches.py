"""The closed batches, which are routed strictly in turn, and the commit of their decisions."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from messages.decision_events import (
    BatchRouted,
    BatchSummary,
    JobDeclined,
    JobRouted,
    Placement,
    Refusal,
)
from messages.job import Job
from workers.ledger.apply.batches import (
    clear_failure,
    drop_decided,
    read_batch,
    read_batch_orders,
    remove_batch,
    write_batch,
)
from workers.ledger.apply.reservations import decline, place, read_orders
from workers.ledger.reads.batches import waiting_batches
from workers.ledger.reads.orders import refused_orders
from workers.ledger.records.lifecycle import AFTER_CANCELLING
from workers.ledger.records.order import ClosedBatch, OrderRecord
from workers.routing.service.terms import Terms
from workers.runtime.database import Database
from workers.runtime.leases import Work
from workers.runtime.transaction import Transaction, transact

if TYPE_CHECKING:  # the ledger's sweep imports this module, and must not load the kernels
    from workers.routing.planner import Plan

ROUTE_BATCHES = Work("route", "route_batches")

# A worker may be killed by chance, so a whole batch and a single order get several attempts.
_ATTEMPTS = 3


@dataclass(frozen=True)
class Turn:
    """One attempt at the first orders of the oldest batch: all, unless it keeps failing."""

    batch: ClosedBatch
    orders: list[Job]
    is_last: bool  # these orders end the batch
    hopeless: bool  # one order, whose attempts are used up


def owed(db: Database) -> list[Work]:
    return [ROUTE_BATCHES] if waiting_batches(db) or refused_orders(db) else []


def take_turn(db: Database, number: int) -> Turn | None:
    """Counts the attempt before it is made, since it may kill the process.

    The new count also refuses the commit of any earlier runner.
    """

    def change(tx: Transaction) -> Turn | None:
        if (batch := read_batch(tx, number)) is None:
            return None
        waiting = read_batch_orders(tx, number)
        size = min(batch.part_size or len(waiting), len(waiting))
        if size > 1 and batch.attempts >= (1 if batch.part_size else _ATTEMPTS):
            size = batch.part_size = math.ceil(size / 2)
            batch.attempts = 0
        batch.attempts += 1
        write_batch(tx, batch)
        return Turn(batch, waiting[:size], size == len(waiting), batch.attempts > _ATTEMPTS)

    return transact(db, change)


def orders_to_plan(db: Database, turn: Turn) -> list[Job]:
    """The orders that still stand, each on the terms that its past sets."""
    tx = Transaction(db)
    records = read_orders(tx, (order.id for order in turn.orders))
    standing = [
        order for order in turn.orders if not _void(order, records.get(order.id), turn.batch)
    ]
    return Terms(tx, records).orders_to_plan(standing)


def plan_keeping(db: Database, orders: list[Job], plan: Callable[[list[Job]], "Plan"]) -> "Plan":
    """Plans again if an accepted revision outlives its change, since it keeps its capacity."""
    found, declined = plan(orders), dict[str, Refusal]()
    records = read_orders(Transaction(db), (o.id for o in orders if o.on_decline == "keep"))
    keeping = {order_id for order_id, record in records.items() if record.keeps_accepted}
    while kept := {
        i: d for i, d in found.decisions.items() if i in keeping and isinstance(d, Refusal)
    }:
        declined |= kept
        rest = [order for order in orders if order.id not in declined]
        found = plan(rest) if rest else replace(found, decisions={})
    return replace(found, decisions=found.decisions | declined)


def commit_turn(db: Database, turn: Turn, plan: "Plan", seconds: float) -> ClosedBatch | None:
    """Writes the decisions with their reservations. Returns the totals, or None if stale."""

    def change(tx: Transaction) -> ClosedBatch | None:
        if read_batch(tx, turn.batch.number) != turn.batch:
            return None
        batch = turn.batch.model_copy()
        records = read_orders(tx, (order.id for order in turn.orders))
        voids = [_void(order, records.get(order.id), batch) for order in turn.orders]
        standing = {o.id: o for o, void in zip(turn.orders, voids, strict=True) if not void}
        terms = Terms(tx, {order_id: records[order_id] for order_id in standing})
        decisions = terms.decisions(standing, plan.decisions, batch.number)
        if decisions is None:
            return None
        # The shops are told in the order that the forecasts assumed.
        planned = iter(decisions.items())
        for listed, void in zip(turn.orders, voids, strict=True):
            order_id, decision = (listed.id, void) if void else next(planned)
            _decide(tx, batch, order_id, records.get(order_id), decision)
        batch.bound += plan.bound
        batch.optimal &= plan.optimal and batch.part_size is None
        batch.seconds += seconds
        if not turn.hopeless:
            clear_failure(tx)
        if turn.is_last:
            _finish(tx, batch)
        else:
            batch.attempts = 0
            batch.part_size = None if turn.hopeless else batch.part_size
            drop_decided(tx, batch, len(turn.orders))
        return batch

    return transact(db, change)


def give_up(turn: Turn) -> dict[str, Placement | Refusal]:
    """The decision for an order that the router fails on, even by itself."""
    detail = f"routing this order failed {_ATTEMPTS} times; the route worker's log has the cause"
    return {o.id: _refusal(o, turn.batch, "routing_failed", detail) for o in turn.orders}


def _decide(
    tx: Transaction,
    batch: ClosedBatch,
    order_id: str,
    record: OrderRecord | None,
    decision: Placement | Refusal,
) -> None:
    if isinstance(decision, Refusal):
        decline(tx, record, JobDeclined.new(batch.time, subject=order_id, data=decision))
        tx.count(f"orders_declined:{decision.reason}")
        batch.declined += 1
        return
    assert record is not None
    record.accepted = None
    place(tx, record, JobRouted.new(batch.time, subject=order_id, data=decision))
    tx.count("orders_routed")
    batch.routed += 1
    batch.profit += decision.profit


def _void(order: Job, record: OrderRecord | None, batch: ClosedBatch) -> Refusal | None:
    """The refusal of an order that is not to be planned at all."""
    if record is None:
        return _refusal(order, batch, "routing_failed", "its stored record cannot be read")
    if record.cancelled:
        return _refusal(order, batch, "cancelled", f"the order was cancelled; {AFTER_CANCELLING}")
    if (highest := max(record.revisions, default=0)) > order.revision:
        detail = f"revision {highest} replaced it before it was routed"
        return _refusal(order, batch, "superseded", detail)
    return None


def _refusal(order: Job, batch: ClosedBatch, reason: str, detail: str) -> Refusal:
    return Refusal(batch=batch.number, revision=order.revision, reason=reason, detail=detail)


def _finish(tx: Transaction, batch: ClosedBatch) -> None:
    summary = BatchSummary(
        batch=batch.number,
        routed=batch.routed,
        declined=batch.declined,
        profit=batch.profit,
        bound=batch.bound,
        optimal=batch.optimal,
        seconds=round(batch.seconds, 3),
        closed_by=batch.closed_by,
    )
    tx.publish(BatchRouted.new(batch.time, data=summary), tx.db.keys.decisions)
    remove_batch(tx, batch.number)
    tx.count("batches_routed")
    tx.count("batch_seconds", batch.seconds)
