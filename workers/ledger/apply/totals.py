"""Works a shop's facts and workload out again from its jobs, after a record was damaged."""

from collections import Counter
from functools import partial

from workers.ledger.reads.shops import read_jobs, shop_ids
from workers.ledger.records.job import JobRecord
from workers.ledger.records.shop import ShopFacts
from workers.runtime.database import Database
from workers.runtime.transaction import Transaction, transact
from workers.runtime.unreadable import fetch_records, read_record, review_reports


def mend_totals(db: Database) -> None:
    """An open job's work leaves the workload while it is unreadable, and returns once mended."""
    keys, damaged = db.keys, {report.key for report in review_reports(db)}
    for shop in shop_ids(db) if damaged else ():
        if damaged & {keys.shop_facts(shop), keys.workload(shop), keys.open_jobs(shop)}:
            transact(db, partial(recount, shop_id=shop))


def recount(tx: Transaction, shop_id: str) -> ShopFacts:
    db, keys, key = tx.db, tx.db.keys, tx.db.keys.shop_facts(shop_id)
    facts = read_record(db, ShopFacts.model_validate_json, key, "facts", tx.read(key, "facts"))
    if facts is None:
        jobs = read_jobs(db, shop_id)
        finished = sum(job.is_finished for job in jobs) + db.redis.zcard(keys.retired_jobs(shop_id))
        last_heard = max((job.last_heard for job in jobs), default=None)
        facts = ShopFacts(finished=finished, last_heard=last_heard)
    workload: Counter[str] = Counter()
    for job in fetch_records(db, JobRecord.parse, keys.open_jobs(shop_id)).values():
        for function, nanos in job.remaining_nanos():
            workload[function] += nanos
    tx.command("DEL", keys.workload(shop_id))
    tx.hset(keys.workload(shop_id), +workload)
    write_facts(tx, shop_id, facts)
    return facts


def write_facts(tx: Transaction, shop_id: str, facts: ShopFacts) -> None:
    facts.version += 1
    tx.hset(tx.db.keys.shop_facts(shop_id), {"facts": facts.model_dump_json()})
