"""Works a shop's facts and workload out again from its jobs, after a record was damaged."""

from collections import Counter
from collections.abc import Mapping
from functools import partial

from workers.ledger.keys import keys_of
from workers.ledger.reads.shops import read_jobs, shop_ids
from workers.ledger.records.job import JobRecord
from workers.ledger.records.shop import ShopFacts
from workers.ledger.records.work import open_job_totals
from workers.runtime.database import Database
from workers.runtime.transaction import Transaction, transact
from workers.runtime.unreadable import fetch_records, read_record, review_reports

# A field beside a shop's facts. Decisions change it without reading it, and all others guard it.
DECISIONS = "decisions"


def mend_totals(db: Database) -> None:
    """An open job's work leaves the workload while it is unreadable, and returns once mended."""
    keys, damaged = keys_of(db), {report.key for report in review_reports(db)}
    for shop in shop_ids(db) if damaged else ():
        counted = (keys.shop_facts, keys.workload, keys.work_totals, keys.open_jobs)
        if damaged & {key(shop) for key in counted}:
            transact(db, partial(recount, shop_id=shop))


def guarded_facts(tx: Transaction, shop_id: str) -> ShopFacts:
    """The shop's facts, guarded against change. Unreadable ones are counted from its jobs."""
    db, key = tx.db, keys_of(tx.db).shop_facts(shop_id)
    text, _ = tx.read_many(key, ["facts", DECISIONS])
    if facts := read_record(db, ShopFacts.model_validate_json, key, "facts", text):
        return facts
    jobs, retired = read_jobs(db, shop_id), db.redis.zcard(keys_of(db).retired_jobs(shop_id))
    last_heard = max((job.last_heard for job in jobs), default=None)
    return ShopFacts(finished=retired + sum(j.times_finished for j in jobs), last_heard=last_heard)


def recount(tx: Transaction, shop_id: str) -> None:
    db, keys, facts = tx.db, keys_of(tx.db), guarded_facts(tx, shop_id)
    workload: Counter[str] = Counter()
    totals: Counter[str] = Counter()
    for job in fetch_records(db, JobRecord.parse, keys.open_jobs(shop_id)).values():
        for function, nanos in job.remaining_nanos():
            workload[function] += nanos
        totals.update(open_job_totals(job))
    tx.command("DEL", keys.workload(shop_id), keys.work_totals(shop_id))
    tx.hset(keys.work_totals(shop_id), +totals)
    tx.hset(keys.workload(shop_id), +workload)
    write_facts(tx, shop_id, facts)


def add_to_totals(tx: Transaction, key: str, change: Mapping[str, int]) -> None:
    """The caller guards the shop's facts. A damaged total is reported, and so counted again."""
    names = [name for name in change if change[name]]
    known = fetch_records(tx.db, int, key, names)
    totals = {name: known.get(name, 0) + change[name] for name in names}
    tx.hset(key, {name: nanos for name, nanos in totals.items() if nanos > 0})
    tx.hdel(key, (name for name, nanos in totals.items() if nanos <= 0))


def write_facts(tx: Transaction, shop_id: str, facts: ShopFacts) -> None:
    facts.version += 1
    tx.hset(keys_of(tx.db).shop_facts(shop_id), {"facts": facts.model_dump_json()})
