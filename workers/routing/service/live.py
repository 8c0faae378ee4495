"""Gives the planner the live state of the shops."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import lru_cache

from messages.job import Job, Step
from workers.ledger.reads.shops import read_live_shops
from workers.ledger.records.job import NANOS_PER_UNIT, JobRecord, JobVersion
from workers.ledger.records.order import ClosedBatch
from workers.ledger.records.shop import LiveShop
from workers.routing.planner import Plan, plan_batch
from workers.routing.policy import Policy
from workers.runtime.database import Database
from workers.turnaround.floor.walk_ins import LOOK_BACK, expected_walk_ins
from workers.turnaround.forecast import ShopForecast
from workers.turnaround.service.loading import load_forecast

_MOST_RECORDS = 5_000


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
    forecast, past = load_forecast(db, live, now), _recent_walk_ins(db, live, now)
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


def _recent_walk_ins(db: Database, live: LiveShop, now: datetime) -> list[Job]:
    """Only since the first order: in a history from before, orders look like walk-ins too."""
    keys, shop_id = db.keys, live.profile.id
    first_order = db.redis.zrange(keys.order_ages, 0, 0, withscores=True)
    since = max([(now - LOOK_BACK).timestamp(), *(time for _, time in first_order)])
    ids = db.redis.zrevrangebyscore(keys.history_ages(shop_id), "+inf", since, 0, _MOST_RECORDS)
    ordered = db.redis.zmscore(keys.order_ages, ids) if ids else []
    ids = [job_id for job_id, age in zip(ids, ordered, strict=True) if age is None]
    texts = db.redis.hmget(keys.history(shop_id), ids) if ids else []
    jobs = [job for text in texts if text and (job := _finished_job(text))]
    jobs += [record.job() for record in live.open_jobs if record.id not in live.routed]
    recent = (job for job in jobs if first_order and job.arrival.timestamp() >= since)
    return sorted(recent, key=lambda job: (job.arrival, job.id))


@lru_cache(maxsize=20_000)
def _finished_job(text: bytes) -> Job | None:
    record = JobRecord.model_validate_json(text)
    return record.job() if record.is_finished else None


def _left_of(order: Job, record: JobRecord) -> Job:
    """A revision of a job that its shop has begun, less what the shop has reported done."""
    revision = max(order.revision, *record.versions)
    versions = record.versions | {revision: JobVersion(order.arrival, order.as_data())}
    left = record.model_copy(update={"versions": versions}).remaining_nanos()
    steps = [Step(function=f, quantity=nanos / NANOS_PER_UNIT) for f, nanos in left]
    to_do = tuple(step for step in steps if step.quantity) or (steps[-1],)
    return order.model_copy(update={"steps": to_do})
