"""Gives the planner the live state of the shops."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from messages.decision_events import Refusal
from messages.job import Job
from messages.product import no_such_product
from workers.ledger.reads.jobs import read_walk_ins
from workers.ledger.reads.orders import read_begun_jobs
from workers.ledger.reads.products import product_ids
from workers.ledger.reads.shops import read_live_shops
from workers.ledger.records.order import ClosedBatch
from workers.ledger.records.shop import LiveShop
from workers.routing.planner import Plan, plan_batch
from workers.routing.policy import Policy
from workers.routing.revisions import left_of
from workers.runtime.database import Database
from workers.turnaround.floor.arrivals import expected_walk_ins
from workers.turnaround.floor.tuning import FLOOR
from workers.turnaround.forecast import ShopForecast
from workers.turnaround.service.loading import load_forecast
from workers.turnaround.service.reporting import write_silences


def plan_live(db: Database, orders: Sequence[Job], batch: ClosedBatch) -> Plan:
    shops = read_live_shops(db)
    ids = {order.id for order in orders}
    begun = read_begun_jobs(db, ids)
    work = [
        left_of(order, *begun[order.id], batch.time) if order.id in begun and order.steps else order
        for order in orders
    ]
    forecasts = [forecast_with_walk_ins(db, without(live, ids), batch.time) for live in shops]
    for forecast in forecasts:
        write_silences(db, forecast.id, forecast.silences())
    holders = {
        order_id: live.profile.id
        for live in shops
        for order_id in (*live.routed, *(placement.job.id for placement in live.reserved))
    }
    holders |= {order_id: shop_id for order_id, (_, shop_id) in begun.items()}
    plan = plan_batch(forecasts, orders, Policy.of(db.settings), batch.number, work, holders)
    return _with_near_products(db, plan, orders)


def forecast_with_walk_ins(db: Database, live: LiveShop, now: datetime) -> ShopForecast:
    """The shop's forecast, with the walk-ins that routing leaves room for."""
    forecast = load_forecast(db, live, now)
    past = read_walk_ins(db, live, now - FLOOR.walk_in_look_back)
    forecast.walk_ins = expected_walk_ins(past, now, forecast.planned.calendar)
    return forecast


def without(live: LiveShop, order_ids: set[str]) -> LiveShop:
    """The shop less these orders, which are to be placed anew. A walk-in of the same id stays."""
    return replace(
        live,
        open_jobs=tuple(r for r in live.open_jobs if not (r.id in order_ids and r.is_order)),
        reserved=tuple(p for p in live.reserved if p.job.id not in order_ids),
    )


def _with_near_products(db: Database, plan: Plan, orders: Sequence[Job]) -> Plan:
    """The planner knows no products, so it cannot say which one an order may have meant."""
    unknown = [order for order in orders if not order.steps]
    known = product_ids(db) if unknown else []
    details = {name: no_such_product(name or "", known) for name in {o.product for o in unknown}}
    reworded = {
        order.id: refusal.model_copy(update={"detail": details[order.product]})
        for order in unknown
        if isinstance(refusal := plan.decisions[order.id], Refusal)
        and refusal.reason == "unknown_product"
    }
    return replace(plan, decisions=plan.decisions | reworded)
