"""Gives orders to shops and takes them away: their records, their jobs and their reservations."""

from collections import Counter
from collections.abc import Collection, Iterable
from datetime import datetime, timedelta

from messages.decision_events import (
    Expiry,
    JobDeclined,
    JobMoved,
    JobReturned,
    JobRouted,
    Move,
    ReservationExpired,
)
from messages.desk_events import OrderCancelled
from messages.job import Job
from workers.ledger.apply.inboxes import send_to_inbox
from workers.ledger.apply.job_book import DecisionBook
from workers.ledger.apply.unsettled import follow_order, list_expired
from workers.ledger.keys import keys_of
from workers.ledger.reads.search import Listing, relist
from workers.ledger.records import lifecycle
from workers.ledger.records.facts import Kind
from workers.ledger.records.job import JobRecord
from workers.ledger.records.order import DECLINES_KEPT, Decline, OrderRecord
from workers.runtime.transaction import Transaction
from workers.runtime.unreadable import read_records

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
    follow_order(tx, order_id, record)


def job_at_shop(tx: Transaction, record: OrderRecord) -> lifecycle.JobDates | None:
    """The order as a job at its last shop, guarded against change."""
    if record.last_shop is None or record.job is None:
        return None
    book = DecisionBook.of(tx, record.last_shop, [record.job.id])
    if book.is_unreadable(record.job.id):
        # It is taken to be there and begun, so that the order is not made twice.
        return _Unreadable(arrival=record.last_heard)
    job = book.get(record.job.id)
    return (job and job.as_order()) or record.retired


class _Unreadable(lifecycle.JobDates):
    @property
    def has_begun(self) -> bool:
        return True


def stays_at_shop(tx: Transaction, record: OrderRecord) -> bool:
    return lifecycle.stays_at_shop(record, job_at_shop(tx, record))


def units_made(tx: Transaction, record: OrderRecord) -> dict[str, float]:
    """By function, all that has been made of the order: at its last shop, and before."""
    job, made = job_at_shop(tx, record), Counter(record.made_elsewhere)
    if isinstance(job, JobRecord):
        made.update(job.units_done())
    return dict(made)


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
        _take_away(tx, record.shop, notice.subject, "withdrawn", notice.time)
    record.shop = None


def place(
    tx: Transaction, record: OrderRecord, event: JobRouted | JobMoved, *, carried: bool = False
) -> None:
    """Tells the shops of a decision, and reserves the order unless it is there already.

    `carried` says that the work done at its last shop goes with it.
    """
    keys, order_id, shop, order = keys_of(tx.db), event.subject, event.data.shop, event.data.job
    tx.publish(event, keys.decisions)
    send_to_inbox(tx, shop, event)
    if record.shop is not None and record.shop != shop:
        # A copy of job.routed would read as an instruction to make the job.
        move = Move.model_validate({**event.data.__dict__, "previous_shop": record.shop})
        notice = JobMoved.new(event.time, subject=order_id, data=move)
        had = None if isinstance(record.decision, JobDeclined | None) else record.decision.data
        send_to_inbox(tx, record.shop, event if isinstance(event, JobMoved) else notice, had)
    if record.last_shop not in (None, shop):
        _take_away(tx, record.last_shop, order_id, "carried" if carried else "moved", event.time)
        record.retired = None
    release(tx, order_id, record)
    record.decision, record.shop, record.returned, record.declined_change = event, shop, None, None
    record.shops_told = [*(other for other in record.shops_told if other != shop), shop]
    record.last_heard = max(record.last_heard, event.time)
    if not (record.retired and record.retired.is_finished):
        record.retired = None
        send_job(tx, record, order, event.time)
    if not stays_at_shop(tx, record):
        _reserve(tx, record, order, event.time)
    write_order(tx, order_id, record)


def _reserve(tx: Transaction, record: OrderRecord, order: Job, time: datetime) -> None:
    assert record.shop is not None
    held = timedelta(days=tx.db.settings.reservation_days)
    record.reserved_until = record.reserved_until or max(time, order.release or time) + held
    tx.zadd(keys_of(tx.db).reservations(record.shop), {order.id: record.reserved_until.timestamp()})


def send_job(tx: Transaction, record: OrderRecord, order: Job, time: datetime) -> JobRecord | None:
    """Puts what the desk said on the job's record at its shop, unless that is unreadable."""
    assert record.shop is not None
    book = DecisionBook.of(tx, record.shop, [order.id])
    if book.is_unreadable(order.id):
        return None
    job = book.get(order.id) or JobRecord(id=order.id, last_heard=time)
    book.begin(job)
    job.send(order.at_shop(record.shop), time, record.first_placed)
    book.end(job)
    return job


def _take_away(tx: Transaction, shop_id: str, order_id: str, kind: Kind, time: datetime) -> None:
    book = DecisionBook.of(tx, shop_id, [order_id])
    if (job := book.get(order_id)) and job.is_order:
        book.begin(job)
        job.take_away(kind, time)
        book.end(job)


def decline(tx: Transaction, record: OrderRecord | None, event: JobDeclined) -> None:
    """Publishes a refusal. The record stays as it is if it is unreadable or of a later revision."""
    is_latest = record and record.job and event.data.revision == record.job.revision
    if record and is_latest and record.keeps_accepted:
        event = event.model_copy(update={"data": event.data.model_copy(update={"kept": True})})
        relist(tx, Listing.of_order(record.job), Listing.of_order(record.accepted))
        record.job, record.declined_change = record.accepted, event
        _note_refusal(tx, event.subject, record)
    elif record and is_latest:
        withdraw(tx, record, OrderCancelled.new(event.time, subject=event.subject))
        record.decision = event
    if record and is_latest:
        latest = Decline(event.time, event.data.revision, event.data.reason)
        record.accepted, record.declines = None, [*(record.declines or ()), latest][-DECLINES_KEPT:]
        write_order(tx, event.subject, record)
    tx.publish(event, tx.db.keys.decisions)


def follow_returns(tx: Transaction, shop_id: str, jobs: Collection[JobRecord]) -> None:
    """Tells the dispatcher of those that the shop has given up, or notes that it undid that.

    An order that has not arrived after all is reserved again.
    """
    orders = read_orders(tx, (job.id for job in jobs))
    for job in jobs:
        if (record := orders.get(job.id)) is None or record.shop != shop_id:
            continue
        if record.returned != job.returned_by(shop_id):
            _follow_return(tx, shop_id, record, job)
        is_wanted = record.keeps_accepted or not lifecycle.is_waiting(record)
        if record.placement and is_wanted and not (job.arrival or job.cancelled):
            _reserve(tx, record, record.placement.job, job.last_heard)
        write_order(tx, job.id, record)


def _follow_return(tx: Transaction, shop_id: str, record: OrderRecord, job: JobRecord) -> None:
    returned = job.returned_by(shop_id)
    if returned and (record.returned is None or returned.refused > record.returned.refused):
        event = JobReturned.new(job.cancelled or job.last_heard, subject=job.id, data=returned)
        tx.publish(event, tx.db.keys.decisions)
        tx.count("orders_returned")
        record.last_heard = max(record.last_heard, event.time)
    release(tx, job.id, record)
    record.returned = returned
    record.refused_by = [other for other in record.refused_by if other != shop_id]
    record.refused_by += [shop_id] if returned and returned.refused else []
    _note_refusal(tx, job.id, record)


def _note_refusal(tx: Transaction, order_id: str, record: OrderRecord) -> None:
    if record.returned and record.returned.refused:
        tx.hset(keys_of(tx.db).refused_orders, {order_id: 0})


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
            list_expired(tx, order_id, until)
            event = ReservationExpired.new(until, subject=order_id, data=Expiry(shop=shop_id))
            tx.publish(event, keys.decisions)
