"""Reads a shop's jobs: those in the shop, and the past ones that have left it."""

from collections.abc import Callable, Iterable
from datetime import datetime, timedelta
from functools import lru_cache, partial
from typing import Any, TypeVar

from messages.job import Job
from workers.ledger.keys import keys_of
from workers.ledger.reads.shops import read_facts
from workers.ledger.records.export import LastExport
from workers.ledger.records.job import JobRecord, by_arrival
from workers.ledger.records.shop import LiveShop
from workers.runtime.database import Database, read_at_once
from workers.runtime.unreadable import fetch_records, read_records

_Form = TypeVar("_Form")
_MOST_WALK_INS = 5_000


def read_stale_jobs(db: Database, shop_id: str, *, days: float | None = None) -> list[JobRecord]:
    """Open jobs unheard of for `days` before the shop's latest event, the longest silent first."""
    [facts] = read_facts(db, [shop_id])
    if facts.last_heard is None:
        return []
    cutoff = facts.last_heard - timedelta(days=db.settings.stale_days if days is None else days)
    records = fetch_records(db, JobRecord.parse, keys_of(db).open_jobs(shop_id)).values()
    stale = [record for record in records if record.last_heard <= cutoff]
    exports = fetch_records(db, LastExport.model_validate_json, db.keys.exports, [shop_id])
    if (export := exports.get(shop_id)) and export.time > cutoff:
        # It has completed every job that it lacked, except the orders that none has listed.
        listed = set(export.orders)
        stale = [record for record in stale if record.is_order and record.id not in listed]
    return sorted(stale, key=lambda record: (record.last_heard, record.id))


def read_past_jobs(
    db: Database, shop_id: str, job_ids: Iterable[str], convert: Callable[[JobRecord], _Form]
) -> list[_Form]:
    """`convert` of each of these jobs that has left the shop. Its results are cached and shared."""
    parse = partial(_converted, convert)
    return list(fetch_records(db, parse, keys_of(db).history(shop_id), list(job_ids)).values())


def latest_past_ids(db: Database, shop_id: str, count: int) -> list[str]:
    """The latest jobs to leave the shop, the very latest last."""
    return [raw.decode() for raw in db.redis.zrange(keys_of(db).history_ages(shop_id), -count, -1)]


def count_past_jobs(db: Database, shop_id: str, since_seconds: float | None) -> int:
    """How many jobs have left the shop since this Unix time."""
    return int(db.redis.zcount(keys_of(db).history_ages(shop_id), since_seconds or "-inf", "+inf"))


def read_open_and_past(
    db: Database, shop_id: str, count: int
) -> tuple[list[JobRecord], dict[str, float]]:
    """The open jobs, and the ids of the latest to leave with the Unix time of their last event."""
    key = keys_of(db).open_jobs(shop_id)
    # At one instant, or a job that finishes meanwhile would be seen twice or not at all.
    pipeline = db.redis.pipeline(transaction=True).hgetall(key)
    pipeline.zrange(keys_of(db).history_ages(shop_id), -count, -1, withscores=True)
    texts, past = read_at_once(pipeline)
    records = read_records(db, JobRecord.parse, key, texts.items())
    return by_arrival(records.values()), {job_id.decode(): seconds for job_id, seconds in past}


def read_walk_ins(db: Database, live: LiveShop, since: datetime) -> list[Job]:
    """The finished and open jobs that were not routed here and came since then, by arrival.

    None from before the first order: in a history from then, orders look like walk-ins too.
    """
    keys, shop_id = keys_of(db), live.profile.id
    first_order = db.redis.zrange(keys.order_ages, 0, 0, withscores=True)
    if not first_order:
        return []
    start = max(since.timestamp(), first_order[0][1])
    ids = db.redis.zrevrangebyscore(keys.history_ages(shop_id), "+inf", start, 0, _MOST_WALK_INS)
    ordered = db.redis.zmscore(keys.order_ages, ids) if ids else []
    ids = [job_id for job_id, age in zip(ids, ordered, strict=True) if age is None]
    jobs = [job for job in read_past_jobs(db, shop_id, ids, _finished_job) if job]
    jobs += [record.job() for record in live.open_jobs if record.id not in live.routed]
    recent = (job for job in jobs if job.arrival.timestamp() >= start)
    return sorted(recent, key=lambda job: (job.arrival, job.id))


def _finished_job(record: JobRecord) -> Job | None:
    return record.job() if record.is_finished else None


@lru_cache(maxsize=32_000)
def _converted(convert: Callable[[JobRecord], Any], text: bytes) -> Any:
    return convert(JobRecord.parse(text))
