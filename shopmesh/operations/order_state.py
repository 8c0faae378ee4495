"""How far an order has got, from the desk to its completion."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from messages.decision_events import JobDeclined, JobMoved, JobRouted
from messages.job import Job
from shopmesh.web.problems import ProblemError
from workers.ledger.reads.shops import read_order
from workers.ledger.records.job import NANOS_PER_UNIT, JobRecord
from workers.ledger.records.order import OrderRecord
from workers.runtime.database import Database

Stage = Literal["waiting", "declined", "routed", "expired", "in_shop", "completed", "cancelled"]


class OrderState(BaseModel):
    id: str
    stage: Stage
    job: Job | None = Field(description="Its highest revision; null if only its cancellation came.")
    shop: str | None
    decision: JobRouted | JobMoved | JobDeclined | None
    arrived: datetime | None = Field(description="When it reached its shop.")
    completed: datetime | None
    remaining: list[float] = Field(description="While in the shop: each step's units to do.")


def find_order(db: Database, order_id: str, shop: str | None = None) -> OrderState:
    """With `shop`, that shop's own walk-in comes before an order of the same id elsewhere."""
    order = read_order(db, order_id)
    if shop and (order is None or order.shop != shop):
        job = _at_shop(db, shop, order_id)
        if job and job.arrival:
            order = OrderRecord(last_heard=job.last_heard, job=job.job(), shop=shop)
    if order is None:
        raise ProblemError(404, f"there is no order {order_id!r}; ids are matched exactly")
    job = _at_shop(db, order.shop, order_id) if order.shop else None
    return OrderState(
        id=order_id,
        stage=_stage(db, order_id, order, job),
        job=order.job,
        shop=order.shop,
        decision=order.decision,
        arrived=job.arrival if job else None,
        completed=job.completed if job else None,
        remaining=[nanos / NANOS_PER_UNIT for _, nanos in job.remaining_nanos()] if job else [],
    )


def _at_shop(db: Database, shop: str, job_id: str) -> JobRecord | None:
    pipeline = db.redis.pipeline(transaction=True)
    pipeline.hget(db.keys.open_jobs(shop), job_id).hget(db.keys.history(shop), job_id)
    text = next(filter(None, pipeline.execute()), None)
    return JobRecord.model_validate_json(text) if text else None


def _stage(db: Database, order_id: str, order: OrderRecord, job: JobRecord | None) -> Stage:
    if order.cancelled or (job and job.cancelled):
        return "cancelled"
    if order.job and order.revisions and order.job.revision != _decided_revision(order):
        return "waiting"
    if order.shop is None:
        return "declined"
    if job and (job.completed or job.arrival):
        return "completed" if job.completed else "in_shop"
    if db.redis.zscore(db.keys.reservations(order.shop), order_id) is not None:
        return "routed"
    was_there = db.redis.zscore(db.keys.retired_jobs(order.shop), order_id) is not None
    return "completed" if was_there else "expired"


def _decided_revision(order: OrderRecord) -> int | None:
    if isinstance(order.decision, JobDeclined):
        return order.decision.data.revision
    return order.decision.data.job.revision if order.decision else None
