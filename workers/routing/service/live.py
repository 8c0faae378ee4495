"""Gives the planner the live state of the shops."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from messages.job import Job
from workers.ledger.reads.jobs import read_walk_ins
from workers.ledger.reads.shops import read_live_shops
from workers.ledger.records.job import JobRecord
from workers.ledger.records.order import ClosedBatch
from workers.ledger.records.shop import LiveShop
from workers.routing.planner import Plan, plan_batch
from workers.routing.policy import Policy
from workers.runtime.database import Database
from workers.turnaround.floor.arrivals import expected_walk_ins
from workers.turnaround.floor.tuning import FLOOR
from workers.turnaround.forecast import ShopForecast
from workers.turnaround.service.loading import load_forecast


def plan_live(db: Database, orders: Sequence[Job], batch: ClosedBatch) -> Plan:
    shops = read_live_shops(db)
    ids = {order.id for order in orders}
    begun = {
        r.id: r for live in shops for r in live.open_jobs if r.id in ids and r.id in live.routed
    }
    work = [_left_of(order, begun[order.id]) if order.id in begun else order for order in orders]
    forecasts = [forecast_with_walk_ins(db, without(live, ids), batch.time) for live in shops]
    return plan_batch(forecasts, orders, Policy.of(db.settings), batch.number, work)


def forecast_with_walk_ins(db: Database, live: LiveShop, now: datetime) -> ShopForecast:
    """The shop's forecast, with the walk-ins that routing leaves room for."""
    forecast = load_forecast(db, live, now)
    past = read_walk_ins(db, live, now - FLOOR.walk_in_look_back)
    forecast.walk_ins = expected_walk_ins(past, now, forecast.planned.calendar)
    return forecast


def without(live: LiveShop, order_ids: set[str]) -> LiveShop:
    """The shop less these orders, which are to be placed anew. A walk-in of the same id stays."""
    gone = order_ids & live.routed.keys()
    return replace(
        live,
        open_jobs=tuple(record for record in live.open_jobs if record.id not in gone),
        reserved=tuple(p for p in live.reserved if p.job.id not in order_ids),
    )


def _left_of(order: Job, record: JobRecord) -> Job:
    """A revision of a job that its shop has begun, less what the shop has reported done."""
    steps = record.revised(order).remaining_steps()
    to_do = tuple(step for step in steps if step.quantity) or (steps[-1],)
    return order.model_copy(update={"steps": to_do})
