"""Open jobs that their shop has long said nothing of, which mostly means a lost completion."""

from datetime import timedelta

from workers.ledger.reads.shops import read_facts
from workers.ledger.records.job import JobRecord
from workers.runtime.database import Database


def read_stale_jobs(db: Database, shop_id: str, *, days: float | None = None) -> list[JobRecord]:
    """Silent for `days` before the shop's latest event; the longest silent comes first."""
    [facts] = read_facts(db, [shop_id])
    if facts.last_heard is None:
        return []
    cutoff = facts.last_heard - timedelta(days=db.settings.stale_days if days is None else days)
    records = map(JobRecord.model_validate_json, db.redis.hvals(db.keys.open_jobs(shop_id)))
    stale = (record for record in records if record.last_heard <= cutoff)
    return sorted(stale, key=lambda record: (record.last_heard, record.id))
