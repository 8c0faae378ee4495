"""Finds orders by part of their id, product, destination or attributes."""

from itertools import islice

from messages.job import Job
from workers.ledger.keys import keys_of
from workers.ledger.reads.orders import read_order_records
from workers.ledger.records.order import OrderRecord
from workers.runtime.database import Database
from workers.runtime.transaction import Transaction

_IDS_PER_READ = 20_000


def search_text(job: Job) -> str:
    """What a search looks through beside the id: a line for each value, with case folded."""
    values = [job.product, job.destination, *(job.attributes or {}).values()]
    lines = (f"{v:.15g}" if isinstance(v, float) else str(v) for v in values if v is not None)
    return "\n".join(lines).casefold()


def holds_text(job: Job, text: str) -> bool:
    """Whether a search for the text finds this job."""
    return text.casefold() in job.id.casefold() or text.casefold() in search_text(job)


def write_search_text(tx: Transaction, order: Job, replaced: Job | None) -> None:
    if text := search_text(order):
        tx.hset(keys_of(tx.db).order_texts, {order.id: text})
    elif replaced:
        tx.hdel(keys_of(tx.db).order_texts, [order.id])


def search_orders(db: Database, text: str, count: int) -> dict[str, OrderRecord]:
    """The order with this id, then the latest that hold the text in any case."""
    keys, wanted, found = keys_of(db), text.casefold(), [text]
    has_texts, mark = db.redis.exists(keys.order_texts), wanted.encode(errors="replace")
    for start in range(0, db.redis.zcard(keys.order_ages), _IDS_PER_READ):
        ids = db.redis.zrevrange(keys.order_ages, start, start + _IDS_PER_READ - 1)
        texts = db.redis.hmget(keys.order_texts, ids) if has_texts and ids else [None] * len(ids)
        lines = b"\n".join(ids).decode()
        if wanted in lines.casefold() or mark in b"\n".join(filter(None, texts)):
            pairs = zip(lines.split("\n"), texts, strict=False)
            hits = (i for i, own in pairs if wanted in i.casefold() or mark in (own or b""))
            found += islice(hits, count)
        if len(found) > count:
            break
    return dict(islice(read_order_records(db, found).items(), count))
