"""Reads orders, and how far each has got."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pydantic import BaseModel

from messages.errors import InputError
from messages.job import Job
from workers.ledger.keys import keys_of
from workers.ledger.records.job import JobRecord
from workers.ledger.records.lifecycle import JobDates, Stage, order_stage
from workers.ledger.records.order import OrderRecord
from workers.runtime.database import Database
from workers.runtime.unreadable import fetch_records, read_record


class OrderProgress(NamedTuple):
    """`dates` are from the order's shop. `remaining` is each step's units to do while there."""

    order: OrderRecord
    stage: Stage
    dates: JobDates
    remaining: list[float]


class _OrderedWork(BaseModel):
    """The job of an `OrderRecord`, which is far quicker to read than the whole."""

    job: Job


def read_order(db: Database, order_id: str) -> OrderRecord | None:
    return read_order_records(db, [order_id]).get(order_id)


def read_order_records(db: Database, order_ids: Iterable[str]) -> dict[str, OrderRecord]:
    return fetch_records(
        db, OrderRecord.model_validate_json, keys_of(db).order_records, list(order_ids)
    )


def read_ordered_jobs(db: Database, shop_id: str, order_ids: Sequence[str]) -> list[Job]:
    """These orders, each with the steps that this shop would do."""
    parse, key = _OrderedWork.model_validate_json, keys_of(db).order_records
    return [o.job.at_shop(shop_id) for o in fetch_records(db, parse, key, order_ids).values()]


def read_progress(db: Database, order_id: str, shop_id: str | None = None) -> OrderProgress | None:
    """With `shop_id`, that shop's own walk-in comes before an order of the same id elsewhere."""
    order = read_order(db, order_id)
    if shop_id and (order is None or order.shop != shop_id):
        job = read_job(db, shop_id, order_id)
        if job and job.arrival:
            order = OrderRecord(last_heard=job.last_heard, job=job.job(), shop=shop_id)
    if order is None:
        if db.redis.hexists(keys_of(db).order_records, order_id):
            raise unreadable_error(f"order {order_id!r}")
        return None
    if order.shop is None:
        return OrderProgress(order, order_stage(order, None, reserved=False), JobDates(), [])
    job = read_job(db, order.shop, order_id)
    dates = job or order.retired
    reserved = db.redis.zscore(keys_of(db).reservations(order.shop), order_id) is not None
    stage = order_stage(order, dates, reserved=reserved)
    # Release 0.1 kept only the id of a retired job, and most jobs that leave are completed.
    was_retired = db.redis.zscore(keys_of(db).retired_jobs(order.shop), order_id) is not None
    if stage == "expired" and dates is None and was_retired:
        stage = "completed"
    remaining = [step.quantity for step in job.remaining_steps()] if job else []
    return OrderProgress(order, stage, dates or JobDates(), remaining)


def unreadable_error(what: str) -> InputError:
    return InputError(f"the stored record of {what} cannot be read; `shopmesh status` says why")


def read_job(db: Database, shop_id: str, job_id: str) -> JobRecord | None:
    """Open or not. Raises `InputError` if it is unreadable."""
    keys = keys_of(db).open_jobs(shop_id), keys_of(db).history(shop_id)
    texts = db.redis.pipeline(transaction=True).hget(keys[0], job_id).hget(keys[1], job_id)
    for key, text in zip(keys, texts.execute(), strict=True):
        if text is not None:
            if record := read_record(db, JobRecord.parse, key, job_id, text):
                return record
            raise unreadable_error(f"job {job_id!r} at {shop_id}")
    return None
