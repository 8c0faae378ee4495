"""Reads which orders are declined, returned or expired, and still wanted."""

from datetime import datetime

from workers.ledger.keys import keys_of
from workers.ledger.records.lifecycle import Setback
from workers.runtime.database import Database, read_at_once


def read_unsettled(
    db: Database, kind: Setback, start: int, count: int, since: datetime | None = None
) -> tuple[list[str], int]:
    """The ids of `count` orders from `start`, the latest first, and how many there are in all."""
    key, least = keys_of(db).unsettled(kind), since.timestamp() if since else "-inf"
    pipeline = db.redis.pipeline(transaction=True)
    pipeline.zrevrangebyscore(key, "+inf", least, start, count).zcount(key, least, "+inf")
    ids, total = read_at_once(pipeline)
    return [raw.decode() for raw in ids], total
