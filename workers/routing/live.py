"""Gives the planner the live state of the shops."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from messages.job import Job, Step
from messages.shop import ShopProfile
from workers.database import Database
from workers.ledger.job_record import NANOS_PER_UNIT, JobRecord, Version
from workers.ledger.live_shop import LiveShop
from workers.ledger.order_record import ClosedBatch
from workers.ledger.store import read_live_shops
from workers.routing import knapsack
from workers.routing.plan import Plan
from workers.routing.planner import plan_batch
from workers.routing.policy import Policy
from workers.routing.shop_view import ShopView
from workers.turnaround.loading import load_outlook
from workers.turnaround.outlook import Outlook


def plan_live(db: Database, orders: Sequence[Job], batch: ClosedBatch) -> Plan:
    shops = read_live_shops(db)
    ids = {order.id for order in orders}
    begun = {
        r.id: r for live in shops for r in live.open_jobs if r.id in ids and r.id in live.routed
    }
    work = [_left_of(order, begun[order.id]) if order.id in begun else order for order in orders]
    views = [view_shop(db, without(live, ids), batch.time) for live in shops]
    return plan_batch(views, orders, Policy.of(db.settings), batch.number, work)


def view_shop(db: Database, live: LiveShop, now: datetime) -> ShopView:
    return ShopView(live, load_outlook(db, live, now), now)


def without(live: LiveShop, order_ids: set[str]) -> LiveShop:
    """The shop less these orders, which are to be placed anew. A walk-in of the same id stays."""
    gone = order_ids & live.routed.keys()
    return replace(
        live,
        open_jobs=tuple(record for record in live.open_jobs if record.id not in gone),
        reserved=tuple(p for p in live.reserved if p.job.id not in order_ids),
    )


def warm_up() -> None:
    """Compiles the kernels, or loads them from the cache."""
    knapsack.warm_up()
    now = datetime(2026, 1, 5, tzinfo=UTC)
    machine = {"id": "saw", "functions": {"cut": {"units_per_hour": 1}}}
    live = LiveShop(ShopProfile.model_validate({"id": "shop", "machines": [machine]}))
    steps = (Step(function="cut", quantity=1),)
    order = Job(id="order", arrival=now, due=now + timedelta(hours=2), steps=steps)
    plan_batch([ShopView(live, Outlook(live, now), now)], [order], Policy())


def _left_of(order: Job, record: JobRecord) -> Job:
    """A revision of a job that its shop has begun, less what the shop has reported done."""
    revision = max(order.revision, *record.versions)
    versions = record.versions | {revision: Version(order.arrival, order.as_data())}
    left = record.model_copy(update={"versions": versions}).remaining_nanos()
    steps = [Step(function=f, quantity=nanos / NANOS_PER_UNIT) for f, nanos in left]
    to_do = tuple(step for step in steps if step.quantity) or (steps[-1],)
    return order.model_copy(update={"steps": to_do})
