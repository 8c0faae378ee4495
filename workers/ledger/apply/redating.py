"""Puts wrong dates right on a person's word: in the clocks, and in the records that hold them."""

import json
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import partial
from typing import Any, NamedTuple

from workers.ledger.apply.clock import DeskTime, settle_doubts
from workers.ledger.apply.order_stream import read_desk, write_desk
from workers.ledger.apply.reservations import read_orders, write_order
from workers.ledger.apply.totals import guarded_facts, recount, write_facts
from workers.ledger.keys import keys_of
from workers.ledger.reads.clock import read_clocks
from workers.ledger.reads.search import Listing, relist
from workers.ledger.reads.shops import shop_ids
from workers.ledger.records.clock import Dating, SourceClock
from workers.ledger.records.facts import standing
from workers.ledger.records.job import JobRecord
from workers.ledger.records.machine import MachineReport
from workers.runtime.database import Database
from workers.runtime.transaction import Transaction, transact
from workers.runtime.unreadable import fetch_records

_INSTANT = timedelta(microseconds=1)


class Redating(NamedTuple):
    """Every event's date that is later than `after` becomes `to`."""

    after: datetime
    to: datetime

    def of(self, time: datetime) -> datetime:
        return self.to if time > self.after else time


def mend_doubts(db: Database) -> int:
    """Gives each event in doubt the time at which it came. Returns how many there were."""
    clocks = read_clocks(db)
    sources: dict[str | None, SourceClock] = {None: clocks.desk}
    sources |= {shop_id: clock for shop_id, clock in clocks.shops.items() if clock.doubts}
    for shop_id, clock in sources.items():
        for doubt in sorted(clock.doubts, key=lambda doubt: doubt.event.time, reverse=True):
            _redate(db, shop_id, Redating(doubt.event.time - _INSTANT, doubt.clock))
    return sum(len(clock.doubts) for clock in sources.values())


def set_time(db: Database, time: datetime) -> None:
    """Makes it this time everywhere. Nothing stays dated later."""

    def set_desk(tx: Transaction) -> None:
        desk = DeskTime(tx)
        desk.clock.believe(Dating(time, read_clocks(db).wall, "batch.closed", "batch.closed"))
        desk.write()

    transact(db, set_desk)
    for shop_id in (None, *shop_ids(db)):
        _redate(db, shop_id, Redating(time, time), is_now=True)


def count_later_jobs(db: Database, time: datetime) -> int:
    """How many jobs `set_time` would change."""
    return sum(len(_later_jobs(db, shop_id, time)) for shop_id in shop_ids(db))


def _redate(db: Database, shop_id: str | None, change: Redating, *, is_now: bool = False) -> None:
    if shop_id is None:
        transact(db, partial(_redate_desk, change=change, is_now=is_now))
    else:
        transact(db, partial(_redate_shop, shop_id=shop_id, change=change, is_now=is_now))
        transact(db, partial(recount, shop_id=shop_id))


def _redate_shop(tx: Transaction, shop_id: str, change: Redating, is_now: bool) -> None:
    db, keys, facts = tx.db, keys_of(tx.db), guarded_facts(tx, shop_id)
    for old in _later_jobs(db, shop_id, change.after):
        job = _redated_job(old, change)
        facts.finished += job.is_finished - old.is_finished
        relist(tx, Listing.of_walk_in(shop_id, old), Listing.of_walk_in(shop_id, job))
        tx.hdel(keys.open_jobs(shop_id), [job.id])
        tx.hdel(keys.history(shop_id), [job.id])
        tx.zrem(keys.history_ages(shop_id), [job.id])
        tx.hset((keys.open_jobs if job.is_open else keys.history)(shop_id), {job.id: job.to_json()})
        if not job.is_open:
            tx.zadd(keys.history_ages(shop_id), {job.id: job.last_heard.timestamp()})
    machines = fetch_records(db, MachineReport.model_validate_json, keys.machines(shop_id))
    for report in machines.values():
        report.time, report.last_up = change.of(report.time), change.of(report.last_up)
        report.last_work = change.of(report.last_work)
        report.announced = [stop._replace(time=change.of(stop.time)) for stop in report.announced]
    tx.hset(keys.machines(shop_id), {m: report.model_dump_json() for m, report in machines.items()})
    facts.horizon = facts.horizon and change.of(facts.horizon)
    _redate_clock(tx, shop_id, facts, change, is_now)
    write_facts(tx, shop_id, facts)


def _redate_desk(tx: Transaction, change: Redating, is_now: bool) -> None:
    db, keys, desk, time = tx.db, keys_of(tx.db), read_desk(tx), DeskTime(tx)
    held = timedelta(days=db.settings.reservation_days)
    ids = db.redis.zrangebyscore(keys.order_ages, f"({change.after.timestamp()}", "+inf")
    for order_id, order in read_orders(tx, (raw.decode() for raw in ids)).items():
        order.last_heard = change.of(order.last_heard)
        order.first_placed = order.first_placed and change.of(order.first_placed)
        if order.reserved_until and order.shop and order.job:
            begins = change.of(order.reserved_until - held)
            order.reserved_until = max(begins, order.job.release or begins) + held
            tx.zadd(keys.reservations(order.shop), {order_id: order.reserved_until.timestamp()})
        write_order(tx, order_id, order)
    desk.horizon = desk.horizon and change.of(desk.horizon)
    write_desk(tx, desk)
    _redate_clock(tx, None, time.clock, change, is_now)
    time.write()


def _redate_clock(
    tx: Transaction, shop_id: str | None, clock: SourceClock, change: Redating, is_now: bool
) -> None:
    if is_now:
        wall = read_clocks(tx.db).wall
        if not Dating(change.to, wall, "", "").keeps_pace:
            clock.paced_from = clock.paced_until = None
        if clock.last_heard and clock.last_heard > change.after:
            clock.last_heard, clock.published = change.to, wall
    settle_doubts(tx, shop_id, clock, wrong_after=change.after, others_are_right=is_now)


def _later_jobs(db: Database, shop_id: str, time: datetime) -> Sequence[JobRecord]:
    keys = keys_of(db)
    ids = db.redis.zrangebyscore(keys.history_ages(shop_id), time.timestamp() - 1, "+inf")
    jobs = fetch_records(db, JobRecord.parse, keys.open_jobs(shop_id))
    jobs |= fetch_records(db, JobRecord.parse, keys.history(shop_id), ids)
    return [job for job in jobs.values() if max([job.last_heard, *_retraction_times(job)]) > time]


def _retraction_times(job: JobRecord) -> list[datetime]:
    return [fact.time for fact in job.facts or () if fact.reported]


def _redated_job(job: JobRecord, change: Redating) -> JobRecord:
    """Changes the stored form, so that reading it works out all that follows from the dates."""
    if job.facts:  # a retraction names a time, which other reports may come to share
        job = JobRecord(id=job.id, last_heard=job.last_heard, facts=standing(job.facts))
    stored = json.loads(job.to_json())
    places: list[tuple[Any, Any]] = [(fact, "time") for fact in stored.get("facts", ())]
    places += [(stored, name) for name in ("last_heard", "arrival", "completed", "cancelled")]
    for name in ("versions", "starts", "reports"):
        places += [(report, 0) for report in stored.get(name, {}).values()]
    for holder, place in places:
        if place == 0 or place in holder:
            holder[place] = change.of(datetime.fromisoformat(holder[place])).isoformat()
    return JobRecord.parse(json.dumps(stored).encode())
