"""The queue of closed batches, as the router works through it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

from redis import RedisError

from messages.job import Job
from workers.ledger.keys import keys_of
from workers.ledger.records.lifecycle import is_waiting
from workers.ledger.records.order import ClosedBatch, OrderRecord
from workers.runtime.database import Database
from workers.runtime.transaction import Transaction
from workers.runtime.unreadable import read_record, read_records

# If no further batch comes, nothing shows that routing still fails.
_FAILURE_SECONDS = 600


def read_batch(tx: Transaction, number: int) -> ClosedBatch | None:
    """None once it is routed. An unreadable one is made anew, as of its latest order."""
    db, key = tx.db, keys_of(tx.db).closed_batches
    text = tx.read(key, str(number))
    batch = read_record(db, ClosedBatch.model_validate_json, key, str(number), text)
    if batch or text is None:
        return batch
    time = max((order.arrival for order in read_batch_orders(tx, number)), default=None)
    closings = db.redis.zrangebyscore(keys_of(db).closings, number, number)
    closed_by = closings[0].decode().partition(" ")[2] if closings else None
    return ClosedBatch(number=number, time=time or datetime.now(UTC), closed_by=closed_by)


def read_batch_orders(tx: Transaction, number: int) -> list[Job]:
    """Those that await their decision. An unreadable one is taken from its order's record."""
    db, key = tx.db, keys_of(tx.db).batch_orders(number)
    texts = [(str(place), text) for place, text in enumerate(db.redis.lrange(key, 0, -1))]
    orders = list(read_records(db, Job.model_validate_json, key, texts).values())
    if len(orders) < len(texts):
        mark, listed = b'"last_batch":%d' % number, {(o.id, o.revision) for o in orders}
        stored = db.redis.hscan_iter(keys_of(db).order_records, count=2_000)
        likely = (pair for pair in stored if mark in pair[1])
        records = read_records(
            db, OrderRecord.model_validate_json, keys_of(db).order_records, likely
        ).values()
        waiting = (r.job for r in records if r.job and r.last_batch == number and is_waiting(r))
        orders += [order for order in waiting if (order.id, order.revision) not in listed]
        tx.command("DEL", key)
        tx.for_each(("RPUSH", key), (order.model_dump_json() for order in orders))
    return orders


def write_batch(tx: Transaction, batch: ClosedBatch) -> None:
    tx.hset(keys_of(tx.db).closed_batches, {str(batch.number): batch.model_dump_json()})


def drop_decided(tx: Transaction, batch: ClosedBatch, count: int) -> None:
    """Stores a batch of which the first `count` orders now have their decisions."""
    tx.command("LTRIM", keys_of(tx.db).batch_orders(batch.number), count, -1)
    tx.command("SET", keys_of(tx.db).routed_at, tx.db.wall_seconds())
    write_batch(tx, batch)


def remove_batch(tx: Transaction, number: int) -> None:
    tx.hdel(keys_of(tx.db).closed_batches, [number])
    tx.command("DEL", keys_of(tx.db).batch_orders(number))
    tx.command("SET", keys_of(tx.db).routed_at, tx.db.wall_seconds())


@contextmanager
def noting_failure(db: Database) -> Iterator[None]:
    """An exception that passes through makes the system unhealthy, until `clear_failure`."""
    try:
        yield
    except Exception as error:
        with suppress(RedisError):
            db.redis.set(keys_of(db).routing_failure, type(error).__name__, ex=_FAILURE_SECONDS)
        raise


def clear_failure(tx: Transaction) -> None:
    tx.command("DEL", keys_of(tx.db).routing_failure)


def count_refusal_attempt(tx: Transaction, order_id: str) -> int:
    """Counts an attempt at a refused order before it is made, since it may kill the process."""
    key = keys_of(tx.db).refused_orders
    attempts = (read_record(tx.db, int, key, order_id, tx.read(key, order_id)) or 0) + 1
    tx.hset(key, {order_id: attempts})
    return attempts


def settle_refusal(tx: Transaction, order_id: str) -> None:
    tx.hdel(keys_of(tx.db).refused_orders, [order_id])
