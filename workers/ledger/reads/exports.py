"""Reads what an export of a shop's jobs is compared with."""

from collections.abc import Sequence

from workers.ledger.keys import keys_of
from workers.ledger.reads.orders import read_order_records
from workers.ledger.reads.shops import read_facts
from workers.ledger.records.export import KnownJobs, LastExport
from workers.ledger.records.job import JobRecord
from workers.runtime.database import Database, read_at_once
from workers.runtime.unreadable import read_records


def read_known_jobs(
    db: Database, shop_id: str, job_ids: Sequence[str], last_export: LastExport | None
) -> KnownJobs:
    keys, ids = keys_of(db), list(job_ids) or [""]
    open_key, history_key = keys.open_jobs(shop_id), keys.history(shop_id)
    # At one instant, or a job that finishes meanwhile would seem never to have arrived.
    pipeline = db.redis.pipeline(transaction=True).hgetall(open_key).hmget(history_key, ids)
    open_texts, past_texts, ages = read_at_once(pipeline.zmscore(keys.retired_jobs(shop_id), ids))
    past = {i: text for i, text in zip(ids, past_texts, strict=True) if text is not None}
    records = read_records(db, JobRecord.parse, history_key, past.items())
    records |= read_records(db, JobRecord.parse, open_key, open_texts.items())
    unreadable = {*past, *(raw.decode() for raw in open_texts)} - records.keys()
    retired = {i for i, age in zip(ids, ages, strict=True) if age is not None}
    return KnownJobs(
        shop_id,
        records,
        orders=read_order_records(db, {*job_ids, *records}),
        closed_for_good=unreadable | retired,
        horizon=read_facts(db, [shop_id])[0].horizon,
        last_export=last_export,
    )
