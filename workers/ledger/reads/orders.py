"""Reads orders, and how far each has got."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from pydantic import AliasPath, BaseModel, Field

from messages.errors import InputError
from messages.job import Job
from workers.ledger.keys import keys_of
from workers.ledger.records.job import JobRecord
from workers.ledger.records.lifecycle import JobDates, Stage, order_stage, stays_at_shop
from workers.ledger.records.order import OrderRecord
from workers.ledger.records.story import Pause
from workers.runtime.database import Database, read_at_once
from workers.runtime.unreadable import fetch_records, read_record


class OrderProgress(NamedTuple):
    """`dates` are from the order's shop. `remaining` is each step's units to do while there."""

    order: OrderRecord
    stage: Stage
    dates: JobDates
    remaining: list[float]
    pause: Pause | None = None  # that lasts


class _OrderedWork(BaseModel):
    """The job in an `OrderRecord`'s decision, which is far quicker to read than the whole."""

    job: Job | None = Field(None, validation_alias=AliasPath("decision", "data", "job"))


def read_order(db: Database, order_id: str) -> OrderRecord | None:
    return read_order_records(db, [order_id]).get(order_id)


def read_order_records(db: Database, order_ids: Iterable[str]) -> dict[str, OrderRecord]:
    return fetch_records(
        db, OrderRecord.model_validate_json, keys_of(db).order_records, list(order_ids)
    )


def read_ordered_jobs(db: Database, shop_id: str, order_ids: Sequence[str]) -> list[Job]:
    """These orders, each with the steps that this shop would do."""
    parse, key = _OrderedWork.model_validate_json, keys_of(db).order_records
    orders = fetch_records(db, parse, key, order_ids).values()
    return [order.job.at_shop(shop_id) for order in orders if order.job]


def read_progress(db: Database, order_id: str, shop_id: str | None = None) -> OrderProgress | None:
    """With `shop_id`, that shop's own walk-in comes before an order of the same id elsewhere."""
    order, keys = read_order(db, order_id), keys_of(db)
    job = read_job(db, shop_id, order_id) if shop_id else None
    if job and job.arrival and (order is None or not job.is_order):
        order = OrderRecord(last_heard=job.last_heard, job=job.job(), shop=shop_id)
        return _progress(order, order_stage(order, job, reserved=False), job)
    if order is None:
        if db.redis.hexists(keys.order_records, order_id):
            raise unreadable_error(f"order {order_id!r}")
        return None
    if (shop := order.last_shop) is None:
        return _progress(order, order_stage(order, None, reserved=False), None)
    job = read_job(db, shop, order_id)
    dates = (job and job.as_order()) or order.retired
    reserved = db.redis.zscore(keys.reservations(shop), order_id) is not None
    stage = order_stage(order, dates, reserved=reserved)
    # Release 0.1 kept only the id of a retired job, and most jobs that leave are completed.
    was_retired = db.redis.zscore(keys.retired_jobs(shop), order_id) is not None
    if stage == "expired" and dates is None and was_retired:
        stage = "completed"
    return _progress(order, stage, dates if order.shop or stage == "completed" else None)


def _progress(order: OrderRecord, stage: Stage, job: JobDates | None) -> OrderProgress:
    if not isinstance(job, JobRecord):
        return OrderProgress(order, stage, job or JobDates(), [])
    remaining = [step.quantity for step in job.remaining_steps()]
    return OrderProgress(order, stage, job, remaining, job.pauses[-1] if job.is_paused else None)


def shops_with_own_job(
    db: Database, orders: Mapping[str, OrderRecord], shops: Sequence[str]
) -> dict[str, list[str]]:
    """By order, the shops that use its number for another job, open or ended."""
    keys, ids, pipeline = keys_of(db), list(orders), db.redis.pipeline(transaction=False)
    for shop in shops if ids else ():
        pipeline.hmget(keys.open_jobs(shop), ids).hmget(keys.history(shop), ids)
        pipeline.zmscore(keys.retired_jobs(shop), ids)
    found: dict[str, list[str]] = {}
    for shop, *replies in zip(shops, *[iter(pipeline.execute())] * 3, strict=False):
        for order_id, in_shop, past, retired in zip(ids, *replies, strict=True):
            if in_shop or past or retired is not None:
                key = keys.open_jobs(shop) if in_shop else keys.history(shop)
                job = read_record(db, JobRecord.parse, key, order_id, in_shop or past)
                if _is_another(job, was_told=shop in orders[order_id].shops_told):
                    found.setdefault(order_id, []).append(shop)
    return found


def _is_another(job: JobRecord | None, *, was_told: bool) -> bool:
    """`job` is None if it is retired or unreadable."""
    if job is None or job.is_order:
        return not was_told and (job is None or job.completed is not None)
    return job.has_begun or job.arrival is not None or job.cancelled is not None


def read_begun_jobs(db: Database, order_ids: Iterable[str]) -> dict[str, tuple[JobRecord, str]]:
    """The job and the shop of each order that stays at its shop, whatever a revision says."""
    found = {}
    for order_id, order in read_order_records(db, order_ids).items():
        with suppress(InputError):  # an unreadable job counts as not begun
            job = read_job(db, shop, order_id) if (shop := order.last_shop) else None
            if shop and job and job.is_order and stays_at_shop(order, job):
                found[order_id] = job, shop
    return found


def refused_orders(db: Database) -> list[str]:
    """The ids of those that wait for another shop."""
    return sorted(raw.decode() for raw in db.redis.hkeys(keys_of(db).refused_orders))


def unreadable_error(what: str) -> InputError:
    return InputError(f"the stored record of {what} cannot be read; `shopmesh status` says why")


def read_job(db: Database, shop_id: str, job_id: str) -> JobRecord | None:
    """Open or not. Raises `InputError` if it is unreadable."""
    keys = keys_of(db).open_jobs(shop_id), keys_of(db).history(shop_id)
    texts = db.redis.pipeline(transaction=True).hget(keys[0], job_id).hget(keys[1], job_id)
    for key, text in zip(keys, read_at_once(texts), strict=True):
        if text is not None:
            if record := read_record(db, JobRecord.parse, key, job_id, text):
                return record
            raise unreadable_error(f"job {job_id!r} at {shop_id}")
    return None
