"""The order desk's and the dispatcher's actions: place, route, find, cancel and move orders.

`ledger_seconds` is how long an action may wait for the ledger to apply the desk's earlier events.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from pydantic import BaseModel, Field

from messages.client import DeskClient
from messages.decision_events import BatchRouted, JobDeclined, JobMoved, JobRouted, Refusal, Return
from messages.desk_events import DESK_SOURCE, BatchClosed, OrderPlaced, check_batch_size
from messages.errors import InputError
from messages.job import Job
from shopmesh.operations.health import routing_fault, wait_for, wait_for_ledger
from shopmesh.operations.profiles import require_shops
from shopmesh.operations.streams import append_events, event_fault
from workers.ledger.apply.order_stream import rehearse_order_events
from workers.ledger.reads.batches import count_waiting_orders
from workers.ledger.reads.decisions import all_decisions, cursor_before_last
from workers.ledger.reads.orders import read_order_records, read_progress
from workers.ledger.reads.search import holds_text
from workers.ledger.records.lifecycle import AFTER_CANCELLING, Stage
from workers.ledger.records.order import OrderRecord
from workers.runtime.database import Database

__all__ = ["count_waiting_orders", "holds_text"]

_CONFLICTS_SHOWN = 5


class UnknownOrderError(InputError):
    """No order has this id."""


class Paused(BaseModel):
    since: datetime
    until: datetime | None
    reason: str | None


class OrderState(BaseModel):
    id: str
    stage: Stage
    job: Job | None = Field(description="Its highest revision; null if only its cancellation came.")
    shop: str | None
    decision: JobRouted | JobMoved | JobDeclined | None
    arrived: datetime | None = Field(description="When it reached its shop.")
    completed: datetime | None
    remaining: list[float] = Field(description="While in the shop: each step's units to do.")
    has_begun: bool = Field(False, description="Its shop has reported work on it.")
    paused: Paused | None = None
    returned: Return | None = Field(None, description="Its shop gave it up; `stage` is cancelled.")
    declined_change: JobDeclined | None = Field(None, description="Of a revision over `job`.")


@dataclass(frozen=True)
class SortedOrders:
    """`decided` are the standing decisions of those `repeated` orders that have one."""

    new: list[Job]
    repeated: list[Job]
    decided: list[JobRouted | JobMoved | JobDeclined]
    cancelled: list[str] = field(default_factory=list)  # the ids of some of the repeated ones


@dataclass
class Closing:
    """A batch that was closed by the event `id`, and whose decisions will follow `cursor`."""

    id: str
    cursor: str
    batch: BatchRouted | None = None
    decisions: list[JobRouted | JobDeclined] = field(default_factory=list)

    def catch_up(self, db: Database) -> BatchRouted | None:
        """Reads the decisions made since the last call. Returns the batch once it is routed."""
        for delivery in all_decisions(db, self.cursor):
            self.cursor, event = delivery.entry, delivery.event
            if isinstance(event, JobRouted | JobDeclined):
                self.decisions.append(event)
            elif isinstance(event, BatchRouted) and event.data.closed_by == self.id:
                self.batch = event
                self.decisions = [d for d in self.decisions if d.data.batch == event.data.batch]
                break
        return self.batch

    def wait(self, db: Database) -> BatchRouted:
        """Raises `UnavailableError` if the batch cannot be routed now."""
        kept = "the orders are placed and their batch is closed"
        return wait_for(lambda: self.catch_up(db), lambda: routing_fault(db), kept=kept, seconds=1)


def sort_orders(
    db: Database, orders: Sequence[Job], ledger_seconds: float = math.inf
) -> SortedOrders:
    """Tells new orders from repeats. Refuses one that has changed while its revision has not."""
    wait_for_ledger(db, [db.keys.orders], ledger_seconds)
    records = read_order_records(db, (order.id for order in orders))
    found, conflicts = SortedOrders([], [], []), []
    listed: dict[tuple[str, int], Job] = {}
    for order in orders:
        record = records.get(order.id)
        if first := listed.get((order.id, order.revision)):
            if not order.repeats(first):
                raise InputError(
                    f"order {order.id!r} stands twice, with different content. Give one of them "
                    "another id, or a higher `revision`. Nothing was sent"
                )
            found.repeated.append(order)
            continue
        listed[order.id, order.revision] = order
        if record is None or record.job is None or order.revision not in record.revisions:
            found.new.append(order)
        elif record.job.revision == order.revision and not order.repeats(record.job):
            conflicts.append(repr(order.id))
        else:
            found.repeated.append(order)
            found.cancelled.extend([order.id] if record.cancelled else [])
            if decision := _standing_decision(order, record):
                found.decided.append(decision)
    if conflicts:
        more = len(conflicts) - _CONFLICTS_SHOWN
        raise InputError(
            f"these orders were placed before with other content: "
            f"{', '.join(conflicts[:_CONFLICTS_SHOWN])}{f' and {more:,} more' * (more > 0)}. "
            "To replace an order, give it a higher `revision`. Nothing was sent"
        )
    return found


def _standing_decision(
    order: Job, record: OrderRecord
) -> JobRouted | JobMoved | JobDeclined | None:
    """For an order that is placed again. A cancelled one must not be shown as routed."""
    if record.cancelled:
        detail, time = f"the order was cancelled; {AFTER_CANCELLING}", record.last_heard
        refusal = Refusal(
            batch=record.last_batch, revision=order.revision, reason="cancelled", detail=detail
        )
        return JobDeclined.new(record.cancelled_at or time, subject=order.id, data=refusal)
    change = record.declined_change
    return change if change and change.data.revision == order.revision else record.decision


def place_orders(db: Database, orders: SortedOrders) -> None:
    """Adds the new ones to the open batch, all or none."""
    append_events(db, None, _rehearsed(db, orders.new, hold=False))


def close_batch(db: Database, orders: Sequence[Job], at: datetime) -> Closing:
    """Places the orders, and has them routed as of `at`, with those that wait."""
    require_shops(db)
    closing = BatchClosed.new(at, source=DESK_SOURCE)
    text = closing.to_json().encode()
    if cause := event_fault(None, text):
        raise InputError(f"the batch's {cause}. Nothing was sent")
    texts, cursor = _rehearsed(db, orders, hold=True), cursor_before_last(db)
    append_events(db, None, [*texts, text])
    return Closing(closing.id, cursor)


def _rehearsed(db: Database, orders: Sequence[Job], *, hold: bool) -> list[bytes]:
    """The events that place the orders. Refuses them all if the ledger would reject one."""
    if hold:
        check_batch_size(len(orders))
    texts = [OrderPlaced.of(order, hold=hold).to_json().encode() for order in orders]
    for place, cause in (causes := rehearse_order_events(db, texts)).items():
        more = f" (and {len(causes) - 1:,} more orders)" * (len(causes) > 1)
        cause = re.sub("^time:", "arrival:", cause)
        raise InputError(f"order {orders[place].id!r}: {cause}{more}. Nothing was sent")
    return texts


def find_order(
    db: Database, order_id: str, shop: str | None = None, ledger_seconds: float = math.inf
) -> OrderState:
    """With `shop`, that shop's own walk-in comes before an order of the same id elsewhere."""
    wait_for_ledger(db, [db.keys.orders], ledger_seconds)
    if (found := read_progress(db, order_id, shop)) is None:
        raise UnknownOrderError(f"there is no order {order_id!r}; ids are matched exactly")
    pause = found.pause
    return OrderState(
        id=order_id,
        stage=found.stage,
        job=found.order.job,
        shop=found.order.shop,
        decision=found.order.decision,
        arrived=found.dates.arrival,
        completed=found.dates.completed,
        remaining=found.remaining,
        has_begun=found.dates.has_begun,
        paused=Paused(since=pause.begin, until=pause.until, reason=pause.reason) if pause else None,
        returned=found.order.returned if found.order.shop else None,
        declined_change=found.order.declined_change,
    )


def cancel_order(
    db: Database, order_id: str, at: datetime | None, ledger_seconds: float = math.inf
) -> OrderState | None:
    """Returns the order if it is completed, and so stays as it is.

    Refuses an unknown id, unless the ledger is behind and the order may be yet to come.
    """
    if wait_for_ledger(db, [db.keys.orders], ledger_seconds):
        order = find_order(db, order_id, ledger_seconds=0)
        if order.stage == "completed":
            return order
    DeskClient(db.redis, prefix=db.keys.prefix).cancel(order_id, at=at)
    wait_for_ledger(db, [db.keys.orders], ledger_seconds)
    return None


def move_order(
    db: Database,
    order_id: str,
    shop: str,
    at: datetime | None = None,
    *,
    dry_run: bool,
    force: bool = False,
) -> JobMoved:
    """Overrides the order's decision. The event says what that costs."""
    find_order(db, order_id, ledger_seconds=0)
    from workers.routing.service.moves import move_job  # it loads the simulator

    return move_job(db, order_id, shop, at, dry_run=dry_run, force=force)
