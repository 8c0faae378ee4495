"""Changes to order records, and the reservations and notices that go with them."""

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
from workers.ledger.records.job import JobRecord
from workers.ledger.records.order import OrderRecord
from workers.runtime.transaction import Transaction

_EXPIRED_AT_ONCE = 10_000


def read_orders(tx: Transaction, order_ids: Iterable[str]) -> dict[str, OrderRecord]:
    """The records that exist, each guarded against change."""
    ids = list(dict.fromkeys(order_ids))
    texts = tx.read_many(tx.db.keys.order_records, ids)
    return {i: OrderRecord.model_validate_json(t) for i, t in zip(ids, texts, strict=True) if t}


def write_order(tx: Transaction, order_id: str, record: OrderRecord) -> None:
    tx.hset(tx.db.keys.order_records, {order_id: record.to_json()})
    tx.zadd(tx.db.keys.order_ages, {order_id: record.last_heard.timestamp()})


def has_arrived(tx: Transaction, record: OrderRecord) -> bool:
    """At its shop. A job of the same id that ended there before the order was placed is another."""
    if record.shop is None or record.job is None:
        return False
    keys, shop_id, job_id = tx.db.keys, record.shop, record.job.id
    text = tx.read(keys.open_jobs(shop_id), job_id) or tx.read(keys.history(shop_id), job_id)
    known = JobRecord.model_validate_json(text) if text else None
    if known is None or known.arrival is None:
        return False
    ended = known.completed or known.cancelled
    return ended is None or ended >= (record.first_placed or ended)


def release(tx: Transaction, order_id: str, record: OrderRecord) -> None:
    """Ends the order's reservation, if it has one."""
    if record.shop is not None:
        tx.zrem(tx.db.keys.reservations(record.shop), [order_id])
    record.reserved_until = None


def withdraw(tx: Transaction, record: OrderRecord, notice: OrderCancelled) -> None:
    """Takes the order away from its shop, if it has one, and tells that shop."""
    release(tx, notice.subject, record)
    if record.shop is not None:
        tx.publish(notice, tx.db.keys.inbox(record.shop))
    record.shop = None


def place(tx: Transaction, record: OrderRecord, event: JobRouted | JobMoved) -> None:
    """Publishes a decision for a shop with its reservation, which an arrived job does not need."""
    keys, order_id, shop = tx.db.keys, event.subject, event.data.shop
    tx.publish(event, keys.decisions, keys.inbox(shop))
    if record.shop is not None and record.shop != shop:
        # A copy of job.routed would read as an instruction to make the job.
        move = Move.model_validate({**event.data.__dict__, "previous_shop": record.shop})
        notice = JobMoved.new(event.time, subject=order_id, data=move)
        tx.publish(event if isinstance(event, JobMoved) else notice, keys.inbox(record.shop))
    release(tx, order_id, record)
    record.decision, record.shop = event, shop
    record.last_heard = max(record.last_heard, event.time)
    if not has_arrived(tx, record):
        record.reserved_until = event.time + timedelta(days=tx.db.settings.reservation_days)
        tx.zadd(keys.reservations(shop), {order_id: record.reserved_until.timestamp()})
    write_order(tx, order_id, record)


def decline(tx: Transaction, record: OrderRecord, event: JobDeclined) -> None:
    """Publishes a refusal. That of an outdated revision leaves the order as it stands."""
    tx.publish(event, tx.db.keys.decisions)
    if record.job is not None and event.data.revision == record.job.revision:
        withdraw(tx, record, OrderCancelled.new(event.time, subject=event.subject))
        record.decision = event
        write_order(tx, event.subject, record)


def expire_reservations(
    tx: Transaction, shop_id: str, now: datetime, *, spared: Collection[str] = ()
) -> None:
    """Ends the shop's reservations that have run out by `now`, which is some event's time."""
    keys = tx.db.keys
    due = tx.db.redis.zrangebyscore(
        keys.reservations(shop_id), "-inf", now.timestamp(), 0, _EXPIRED_AT_ONCE
    )
    ids = [order_id for raw in due if (order_id := raw.decode()) not in spared]
    for order_id, record in read_orders(tx, ids).items():
        until = record.reserved_until
        if record.shop == shop_id and until is not None and until <= now:
            release(tx, order_id, record)
            record.last_heard = max(record.last_heard, now)
            write_order(tx, order_id, record)
            event = ReservationExpired.new(until, subject=order_id, data=Expiry(shop=shop_id))
            tx.publish(event, keys.decisions)
