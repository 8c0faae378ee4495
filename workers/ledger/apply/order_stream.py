"""Applies the orders stream, and cuts it into batches.

Here the order of entries matters. So whichever consumer is handed entries applies everything from
the stored cursor up to them, and the cursor guards the commit.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import Self

import structlog
from pydantic import ValidationError

from messages import limits
from messages.desk_events import BatchClosed, DeskEvent, OrderCancelled, OrderPlaced
from messages.errors import InputError, describe
from messages.fields import rfc3339
from messages.product import Product, with_steps
from messages.reading import FIELD
from messages.streams import position
from workers.ledger.apply.batches import write_batch
from workers.ledger.apply.clock import DeskTime
from workers.ledger.apply.entries import (
    GROUP,
    Entry,
    EntryFault,
    SortedEntries,
    acknowledge,
    reject,
    sort_entries,
)
from workers.ledger.apply.left_out import tell_of_left_out
from workers.ledger.apply.reservations import (
    job_at_shop,
    read_orders,
    release,
    withdraw,
    write_order,
)
from workers.ledger.keys import keys_of
from workers.ledger.reads.orders import unreadable_error
from workers.ledger.reads.products import read_ordered_products
from workers.ledger.reads.search import Listing, relist
from workers.ledger.records.lifecycle import AFTER_CANCELLING, is_waiting
from workers.ledger.records.order import ClosedBatch, Desk, OrderRecord
from workers.runtime.database import Database
from workers.runtime.transaction import Transaction, transact
from workers.runtime.unreadable import read_record

_CLOSINGS_KEPT = 100_000

log = structlog.get_logger()


def apply_order_entries(db: Database, entries: Sequence[Entry]) -> bool:
    """Applies the stream up to the last of these entries. Returns whether a batch closed."""
    return transact(db, lambda tx: _DeskChange(tx).apply(entries)).report()


def rehearse_order_events(db: Database, texts: Sequence[bytes]) -> dict[int, str]:
    """Why the ledger would reject each of these events, by its place among them. Writes nothing."""
    now_ms = int(db.wall_seconds() * 1000)
    entries = [(b"%d-%d" % (now_ms, k), {FIELD: text}) for k, text in enumerate(texts)]
    found = _DeskChange(Transaction(db)).apply_events(entries)
    return dict(sorted((position(fault.entry[0])[1], fault.detail) for fault in found.faults))


def close_aged_batch(db: Database) -> bool:
    """Closes the open batch if its first order has waited `batch_seconds`."""
    closes_by_age = db.settings.batch_seconds > 0
    return closes_by_age and transact(db, lambda tx: _DeskChange(tx).close_if_aged()).report()


def read_desk(tx: Transaction) -> Desk:
    text = tx.read(keys_of(tx.db).desk, "desk")
    if text is None:
        return Desk()
    desk = read_record(tx.db, Desk.model_validate_json, keys_of(tx.db).desk, "desk", text)
    if desk is None:
        write_desk(tx, desk := _rebuilt_desk(tx.db))
    return desk


def _rebuilt_desk(db: Database) -> Desk:
    """From the stream and the batches. An entry that is then applied twice counts as a repeat."""
    keys, pipeline = keys_of(db), db.redis.pipeline(transaction=True)
    pipeline.hget(keys.counters, "batches_routed").hlen(keys.closed_batches)
    pipeline.xinfo_groups(keys.orders).xpending_range(keys.orders, GROUP, "-", "+", 1)
    routed, closed, groups, pending = pipeline.execute()
    [cursor] = (group["last-delivered-id"] for group in groups if group["name"] == GROUP.encode())
    if pending:
        applied = db.redis.xrevrange(keys.orders, b"(" + pending[0]["message_id"], count=1)
        cursor = applied[0][0] if applied else b"0-0"
    batch = int(float(routed or 0)) + closed + 1
    orders = db.redis.llen(keys.batch_orders(batch))
    opened = db.wall_seconds() if orders else None
    return Desk(
        cursor=cursor, batch=batch, orders=orders, unheld_orders=orders, opened_wall_seconds=opened
    )


def write_desk(tx: Transaction, desk: Desk) -> None:
    tx.hset(keys_of(tx.db).desk, {"desk": desk.model_dump_json()})


def _may_be_forgotten(record: OrderRecord | None, event: OrderPlaced | OrderCancelled) -> bool:
    """An order that is revised after it was forgotten has a record, without its past."""
    if record is None or record.job is None:
        return True
    return isinstance(event, OrderPlaced) and event.time < (record.first_placed or event.time)


class _DeskChange:
    """The writes that place and cancel orders and close batches, in one transaction."""

    def __init__(self, tx: Transaction) -> None:
        self._tx, self._db, self._keys = tx, tx.db, keys_of(tx.db)
        self._desk, self._time = read_desk(tx), DeskTime(tx)
        self._records: dict[str, OrderRecord] = {}
        self._products: dict[str, Product] = {}
        self._unreadable: set[str] = set()
        self._closings: set[str] = set()
        self._closed: list[tuple[int, int]] = []
        self._faults: list[EntryFault] = []

    def apply(self, handed: Sequence[Entry]) -> Self:
        acknowledge(self._tx, self._keys.orders, handed)
        last_id = max((entry_id for entry_id, _ in handed), key=position)
        if position(last_id) <= position(self._desk.cursor):
            return self
        entries = self._db.redis.xrange(self._keys.orders, f"({self._desk.cursor}", last_id)
        found = self.apply_events(entries)
        self._time.save()
        tell_of_left_out(self._tx, None, found)
        reject(self._tx, self._keys.orders, self._faults)
        self._tx.count("events_applied", len(found.events))
        self._desk.cursor = last_id.decode()
        write_desk(self._tx, self._desk)
        return self

    def apply_events(self, entries: Sequence[Entry]) -> SortedEntries:
        """The `faults` that it returns include the events that could not be applied."""
        found = sort_entries(entries, DeskEvent)
        self._faults = found.faults
        ids = [event.subject for _, event in found.events if not isinstance(event, BatchClosed)]
        self._records = read_orders(self._tx, ids)
        placed = (event.data for _, event in found.events if isinstance(event, OrderPlaced))
        self._products = read_ordered_products(self._db, placed)
        others = [order_id for order_id in ids if order_id not in self._records]
        texts = self._db.redis.hmget(self._keys.order_records, others) if others else []
        self._unreadable = {i for i, text in zip(others, texts, strict=True) if text is not None}
        for entry, event in found.events:
            try:
                self._apply(entry, event)
            except InputError as error:
                self._faults.append(EntryFault(entry, str(error)))
            except ValidationError as error:
                self._faults.append(EntryFault(entry, describe(error)))
        return found

    def close_if_aged(self) -> Self:
        desk, opened = self._desk, self._desk.opened_wall_seconds
        if opened is None or self._db.wall_seconds() - opened < self._db.settings.batch_seconds:
            return self
        # Held orders are followed by their own batch.closed, and its time must be the one used.
        held = desk.orders > desk.unheld_orders
        if held and self._db.redis.xrange(self._keys.orders, f"({desk.cursor}", count=1):
            return self
        self._close(self._time.time_of_closing())
        write_desk(self._tx, desk)
        return self

    def report(self) -> bool:
        for number, orders in self._closed:
            log.info("batch_closed", batch=number, orders=orders)
        if self._faults:
            log.warning("orders_rejected", count=len(self._faults), first=self._faults[0].detail)
        return bool(self._closed)

    def _apply(self, entry: Entry, event: DeskEvent) -> None:
        if isinstance(event, BatchClosed):
            self._close_once(entry, event)
            return
        if event.subject in self._unreadable:
            raise unreadable_error(f"order {event.subject!r}")
        record = self._records.get(event.subject)
        horizon = self._desk.horizon
        if horizon and event.time <= horizon and _may_be_forgotten(record, event):
            raise InputError(
                f"the event is older than the retention: orders up to {rfc3339(horizon)} are "
                "forgotten, so it cannot be told from a repeat"
            )
        record = record or OrderRecord(last_heard=event.time)
        if isinstance(event, OrderCancelled):
            is_news = self._cancel(record, entry, event)
        else:
            is_news = self._place(record, entry, event)
        if not is_news:
            return
        record.last_heard = max(record.last_heard, event.time)
        self._records[event.subject] = record
        write_order(self._tx, event.subject, record)

    def _cancel(self, record: OrderRecord, entry: Entry, event: OrderCancelled) -> bool:
        if record.cancelled_at and event.time <= record.cancelled_at:
            return False
        record.cancelled_at = record.cancelled_at if record.cancelled else event.time
        job = job_at_shop(self._tx, record)
        if job and job.is_finished and record.shop and not is_waiting(record):
            detail = f"order {event.subject!r} was completed at {record.shop}, and stays completed"
            self._faults.append(EntryFault(entry, detail))
        else:
            record.cancelled = True
            withdraw(self._tx, record, event)
        return True

    def _place(self, record: OrderRecord, entry: Entry, event: OrderPlaced) -> bool:
        """Adds the order to the open batch, unless this revision was placed before."""
        desk, known, revision = self._desk, record.job, event.data.revision
        if revision in record.revisions:
            if known and known.revision == revision and not event.data.repeats(known):
                raise InputError(
                    f"revision {revision} of order {event.subject!r} was placed before with other "
                    "content; raise its revision to replace it"
                )
            stopped = record.cancelled_at if record.cancelled else None
            if known and stopped and event.time > max(stopped, known.arrival):
                raise InputError(f"order {event.subject!r} was cancelled; {AFTER_CANCELLING}")
            return False
        if desk.orders >= limits.ORDERS_IN_BATCH:
            raise InputError(
                f"the open batch already holds the limit of {limits.ORDERS_IN_BATCH:,} orders; "
                "close it, and send the order again"
            )
        order = with_steps(event.data, self._products).as_job(event.subject, event.time)
        self._time.hear(entry, event)
        is_highest = revision > max(record.revisions, default=0)
        if is_highest and record.shop and not is_waiting(record):
            record.accepted = known
        record.revisions.add(revision)
        record.first_placed = min(record.first_placed or event.time, event.time)
        record.last_batch = desk.batch
        if is_highest:
            record.job = order
            relist(self._tx, Listing.of_order(known), Listing.of_order(order))
            if not record.keeps_accepted:
                release(self._tx, order.id, record)
        text = order.model_dump_json(exclude_none=True)
        self._tx.command("RPUSH", self._keys.batch_orders(desk.batch), text)
        desk.orders += 1
        desk.unheld_orders += not event.hold
        desk.opened_wall_seconds = desk.opened_wall_seconds or self._db.wall_seconds()
        if not event.hold and 0 < self._db.settings.batch_size <= desk.unheld_orders:
            self._close(self._time.time_of_closing())
        return True

    def _close_once(self, entry: Entry, event: BatchClosed) -> None:
        key, name = self._keys.closings, f"{event.source} {event.id}"
        if name in self._closings or self._db.redis.zscore(key, name) is not None:
            return
        self._closings.add(name)
        self._tx.zadd(key, {name: self._desk.batch})
        self._tx.command("ZREMRANGEBYRANK", key, 0, -_CLOSINGS_KEPT - 1)
        self._time.hear(entry, event)
        self._close(event.time, closed_by=event.id)

    def _close(self, time: datetime, closed_by: str | None = None) -> None:
        desk = self._desk
        batch = ClosedBatch(number=desk.batch, time=time, closed_by=closed_by)
        batch.closed_wall_seconds = self._db.wall_seconds()
        write_batch(self._tx, batch)
        self._closed.append((desk.batch, desk.orders))
        desk.batch += 1
        desk.orders = desk.unheld_orders = 0
        desk.opened_wall_seconds = None
