"""Gives orders to shops and takes them away: their records, reservations and notices."""

from collections.abc import Collection, Iterable
from datetime import datetime, timedelta

from messages.decision_events import (
    Expiry,
    JobDeclined,
    JobMoved,
    JobRouted,
    Move,
    ReservationExpired,
)
from messages.desk_events import OrderCancelled
from workers.ledger.keys import keys_of
from workers.ledger.records import lifecycle
from workers.ledger.records.job import JobRecord
from workers.ledger.records.order import OrderRecord
from workers.runtime.transaction import Transaction
from workers.runtime.unreadable import read_record, read_records

_EXPIRED_AT_ONCE = 10_000


def read_orders(tx: Transaction, order_ids: Iterable[str]) -> dict[str, OrderRecord]:
    """The records that exist and can be read, each guarded against change."""
    ids = list(dict.fromkeys(order_ids))
    texts = tx.read_many(keys_of(tx.db).order_records, ids)
    pairs = zip(ids, texts, strict=True)
    return read_records(tx.db, OrderRecord.model_validate_json, keys_of(tx.db).order_records, pairs)


def write_order(tx: Transaction, order_id: str, record: OrderRecord) -> None:
    tx.hset(keys_of(tx.db).order_records, {order_id: record.to_json()})
    tx.zadd(keys_of(tx.db).order_ages, {order_id: record.last_heard.timestamp()})


def job_at_shop(tx: Transaction, record: OrderRecord) -> lifecycle.JobDates | None:
    """What the order's shop has said of a job with its id, guarded against change."""
    if record.shop is None or record.job is None:
        return None
    for key in (keys_of(tx.db).open_jobs(record.shop), keys_of(tx.db).history(record.shop)):
        if (text := tx.read(key, record.job.id)) is not None:
            # An unreadable one is taken to be there, so that the order is not made twice.
            job = read_record(tx.db, JobRecord.parse, key, record.job.id, text)
            return job or lifecycle.JobDates(arrival=record.last_heard)
    return record.retired


def has_arrived(tx: Transaction, record: OrderRecord) -> bool:
    return lifecycle.has_arrived(record, job_at_shop(tx, record))


def release(tx: Transaction, order_id: str, record: OrderRecord) -> None:
    """Ends the order's reservation, if it has one."""
    if record.shop is not None:
        tx.zrem(keys_of(tx.db).reservations(record.shop), [order_id])
    record.reserved_until = None


def withdraw(tx: Transaction, record: OrderRecord, notice: OrderCancelled) -> None:
    """Takes the order away from its shop, if it has one, and tells that shop."""
    release(tx, notice.subject, record)
    if record.shop is not None:
        tx.publish(notice, tx.db.keys.inbox(record.shop))
    record.shop = record.retired = None


def place(tx: Transaction, record: OrderRecord, event: JobRouted | JobMoved) -> None:
    """Tells the shops of a decision, and reserves the order unless it has already arrived."""
    keys, order_id, shop = keys_of(tx.db), event.subject, event.data.shop
    tx.publish(event, keys.decisions, keys.inbox(shop))
    if record.shop is not None and record.shop != shop:
        # A copy of job.routed would read as an instruction to make the job.
        move = Move.model_validate({**event.data.__dict__, "previous_shop": record.shop})
        notice = JobMoved.new(event.time, subject=order_id, data=move)
        tx.publish(event if isinstance(event, JobMoved) else notice, keys.inbox(record.shop))
        record.retired = None
    release(tx, order_id, record)
    record.decision, record.shop = event, shop
    record.last_heard = max(record.last_heard, event.time)
    if not has_arrived(tx, record):
        record.reserved_until = event.time + timedelta(days=tx.db.settings.reservation_days)
        tx.zadd(keys.reservations(shop), {order_id: record.reserved_until.timestamp()})
    write_order(tx, order_id, record)


def decline(tx: Transaction, record: OrderRecord | None, event: JobDeclined) -> None:
    """Publishes a refusal. The record stays as it is if it is unreadable or of a later revision."""
    tx.publish(event, tx.db.keys.decisions)
    if record and record.job and event.data.revision == record.job.revision:
        withdraw(tx, record, OrderCancelled.new(event.time, subject=event.subject))
        record.decision = event
        write_order(tx, event.subject, record)


def expire_reservations(
    tx: Transaction, shop_id: str, now: datetime, *, spared: Collection[str] = ()
) -> None:
    """Ends the shop's reservations that have run out by `now`, except those of `spared`."""
    keys = keys_of(tx.db)
    due = tx.db.redis.zrangebyscore(
        keys.reservations(shop_id), "-inf", now.timestamp(), 0, _EXPIRED_AT_ONCE
    )
    ids = [order_id for raw in due if (order_id := raw.decode()) not in spared]
    records = read_orders(tx, ids)
    tx.zrem(keys.reservations(shop_id), set(ids) - records.keys())
    for order_id, record in records.items():
        until = record.reserved_until
        if record.shop == shop_id and until is not None and until <= now:
            release(tx, order_id, record)
            record.last_heard = max(record.last_heard, now)
            write_order(tx, order_id, record)
            event = ReservationExpired.new(until, subject=order_id, data=Expiry(shop=shop_id))
            tx.publish(event, keys.decisions)
