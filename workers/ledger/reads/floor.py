"""Reads the jobs that a shop has and expects, often and cheaply."""

from typing import NamedTuple

from workers.ledger.keys import keys_of
from workers.ledger.reads.shops import read_facts, read_stamps, shared_record
from workers.ledger.records.facts import DECISIONS, Fact, standing
from workers.ledger.records.job import JobRecord, by_arrival
from workers.runtime.database import Database
from workers.runtime.unreadable import fetch_records, read_records


class FloorJobs(NamedTuple):
    """The records are shared between callers: change none."""

    open_jobs: list[JobRecord]  # by arrival
    coming: list[JobRecord]  # the reserved orders, the longest expected first


def read_floor_jobs(db: Database, shop_id: str) -> FloorJobs:
    keys, pipeline = keys_of(db), db.redis.pipeline(transaction=True)
    pipeline.hgetall(keys.open_jobs(shop_id)).zrange(keys.reservations(shop_id), 0, -1)
    texts, reserved = pipeline.execute()
    records = read_records(db, shared_record, keys.open_jobs(shop_id), texts.items())
    coming = fetch_records(db, shared_record, keys.history(shop_id), reserved).values()
    return FloorJobs(by_arrival(records.values()), [job for job in coming if job.versions])


def read_change_marks(db: Database, shops: list[str]) -> list[str]:
    """Like `read_stamps`, but one does not come again after a restore."""
    both = zip(read_stamps(db, shops), read_facts(db, shops), strict=True)
    return [f"{stamp} {facts.published}" for stamp, facts in both]


def is_retired(db: Database, shop_id: str, job_id: str) -> bool:
    """Whether retention has dropped a job of this number, and kept only the number."""
    return db.redis.zscore(keys_of(db).retired_jobs(shop_id), job_id) is not None


def latest_reports(record: JobRecord) -> list[Fact]:
    """The shop's own latest word on the job that stands: all its reports of that time."""
    facts = standing(record.all_facts())
    said = [fact for fact in facts if fact.kind not in DECISIONS]
    return [fact for fact in said if fact.time == said[-1].time]
