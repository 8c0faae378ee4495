"""Applies a run of entries from one shop's stream, and acknowledges them in the same step."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any

import structlog
from redis import RedisError

from messages.fields import rfc3339
from messages.shop_events import JobEvent, MachineDown, MachineUp, ShopEvent
from workers.ledger.apply.clock import hear_shop
from workers.ledger.apply.entries import (
    GROUP,
    Entry,
    EntryFault,
    SortedEntries,
    acknowledge,
    reject,
    sort_entries,
)
from workers.ledger.apply.machines import write_machines
from workers.ledger.apply.products import expand_arrivals
from workers.ledger.apply.reservations import expire_reservations
from workers.ledger.apply.totals import add_to_totals, recount, write_facts
from workers.ledger.keys import keys_of
from workers.ledger.reads.orders import unreadable_error
from workers.ledger.records.job import JobRecord
from workers.ledger.records.shop import ShopFacts
from workers.ledger.records.work import open_job_totals
from workers.runtime.database import Database
from workers.runtime.transaction import Transaction, transact
from workers.runtime.unreadable import read_record, read_records

log = structlog.get_logger()


def apply_shop_entries(db: Database, shop_id: str, entries: Sequence[Entry]) -> None:
    try:
        _apply(db, shop_id, entries, sort_entries(entries, ShopEvent))
    except RedisError:
        raise
    except Exception as error:
        # A bug must cost one event, not the ledger of every shop.
        if len(entries) > 1:
            apply_shop_entries(db, shop_id, entries[: len(entries) // 2])
            apply_shop_entries(db, shop_id, entries[len(entries) // 2 :])
            return
        log.exception("event_failed", shop=shop_id)
        detail = f"applying it failed with {type(error).__name__}; the ledger's log has the cause"
        _apply(db, shop_id, entries, SortedEntries(faults=[EntryFault(entries[0], detail)]))


def _apply(db: Database, shop_id: str, entries: Sequence[Entry], found: SortedEntries) -> None:
    faults = transact(
        db, lambda tx: _ShopChange(tx, shop_id, expand_arrivals(db, shop_id, found)).apply(entries)
    )
    if faults:
        log.warning("events_rejected", shop=shop_id, count=len(faults), first=faults[0].detail)
    if found.unknown_types:
        log.warning("events_ignored", shop=shop_id, first_type=found.unknown_types[0][:200])


def _found(ids: Sequence[str], values: Sequence[Any]) -> dict[str, Any]:
    return {i: value for i, value in zip(ids, values, strict=True) if value is not None}


class _ShopChange:
    """The writes for some entries. It reads only their jobs, so a large shop costs no more."""

    def __init__(self, tx: Transaction, shop_id: str, found: SortedEntries) -> None:
        self._tx, self._keys, self._shop, self._found = tx, keys_of(tx.db), shop_id, found
        self._job_events: dict[str, list[tuple[Entry, JobEvent]]] = {}
        for entry, event in found.events:
            if type(event) not in (MachineDown, MachineUp):
                self._job_events.setdefault(event.subject, []).append((entry, event))
        self._faults = list(found.faults)
        self._workload_change: Counter[str] = Counter()
        self._totals_change: Counter[str] = Counter()
        self._read()

    def apply(self, entries: Sequence[Entry]) -> list[EntryFault]:
        tx, facts, stream = self._tx, self._facts, self._keys.shop(self._shop)
        records = self._merge_jobs()
        self._write_jobs(records)
        self._write_workload()
        add_to_totals(tx, self._shop, self._totals_change)
        if latest := hear_shop(tx, self._shop, facts, self._found.events):
            write_machines(tx, self._shop, facts, (event for _, event in self._found.events))
            arrived = {record.id for record in records if record.arrival is not None}
            if self._reservations:
                tx.zrem(self._keys.reservations(self._shop), arrived)
                if self._reservations[0][1] <= latest.timestamp():
                    expire_reservations(tx, self._shop, latest, spared=arrived)
        faults = self._still_pending(stream, self._faults)
        reject(tx, stream, faults)
        acknowledge(tx, stream, entries)
        tx.count("events_applied", len(self._found.events))
        facts.ignored += len(self._found.unknown_types)
        write_facts(tx, self._shop, facts)
        return faults

    def _read(self) -> None:
        keys, shop = self._keys, self._shop
        ids = list(self._job_events) or [""]
        pipeline = self._tx.db.redis.pipeline(transaction=False)
        # First, so that a change during any later read refuses the commit.
        pipeline.hget(keys.shop_facts(shop), "facts")
        pipeline.hmget(keys.open_jobs(shop), ids).hmget(keys.history(shop), ids)
        pipeline.zmscore(keys.retired_jobs(shop), ids)
        pipeline.hgetall(keys.workload(shop))
        pipeline.zrange(keys.reservations(shop), 0, 0, withscores=True)
        text, open_jobs, history, retired, workload, self._reservations = pipeline.execute()
        db, key = self._tx.db, keys.shop_facts(shop)
        facts = read_record(db, ShopFacts.model_validate_json, key, "facts", text)
        self._workload = read_records(db, int, keys.workload(shop), workload.items())
        if (facts is None and text is not None) or len(self._workload) < len(workload):
            transact(db, partial(recount, shop_id=shop))
            self._read()
            return
        self._tx.expect(key, "facts", text)
        self._facts = facts or ShopFacts()
        self._were_open, self._in_history = _found(ids, open_jobs), _found(ids, history)
        self._retired = _found(ids, retired)

    def _merge_jobs(self) -> list[JobRecord]:
        records = []
        open_key, history_key = self._keys.open_jobs(self._shop), self._keys.history(self._shop)
        for job_id, events in self._job_events.items():
            if job_id in self._retired:
                continue
            key = open_key if job_id in self._were_open else history_key
            text = self._were_open.get(job_id, self._in_history.get(job_id))
            record = read_record(self._tx.db, JobRecord.parse, key, job_id, text)
            if record is None and text is not None:
                detail = str(unreadable_error(f"job {job_id!r}"))
                self._faults += [EntryFault(entry, detail) for entry, _ in events]
                continue
            if self._facts.horizon and (record is None or record.arrival is None):
                events = self._within_retention(events)
                if not events:
                    continue
            record = record or JobRecord(id=job_id, last_heard=events[0][1].time)
            self._tally(record, -1)
            for _, event in events:
                record.apply(event)
            self._tally(record, +1)
            records.append(record)
        return records

    def _within_retention(
        self, events: list[tuple[Entry, JobEvent]]
    ) -> list[tuple[Entry, JobEvent]]:
        horizon = self._facts.horizon
        assert horizon is not None
        detail = (
            f"the event is older than the retention: jobs up to {rfc3339(horizon)} are forgotten, "
            "so it cannot be told from a repeat"
        )
        self._faults += [
            EntryFault(entry, detail) for entry, event in events if event.time <= horizon
        ]
        return [(entry, event) for entry, event in events if event.time > horizon]

    def _tally(self, record: JobRecord, sign: int) -> None:
        for function, nanos in record.remaining_nanos():
            self._workload_change[function] += sign * nanos
        for name, nanos in open_job_totals(record).items():
            self._totals_change[name] += sign * nanos
        if record.is_finished:
            self._facts.finished += sign

    def _write_jobs(self, records: list[JobRecord]) -> None:
        tx, keys, shop = self._tx, self._keys, self._shop
        opened = {record.id: record.to_json() for record in records if record.is_open}
        others = [record for record in records if record.id not in opened]
        tx.hset(keys.open_jobs(shop), opened)
        announced = opened.keys() & self._in_history.keys()
        tx.hdel(keys.history(shop), announced)
        tx.zrem(keys.history_ages(shop), announced)
        tx.hdel(keys.open_jobs(shop), (r.id for r in others if r.id in self._were_open))
        tx.hset(keys.history(shop), {record.id: record.to_json() for record in others})
        tx.zadd(keys.history_ages(shop), {r.id: r.last_heard.timestamp() for r in others})

    def _write_workload(self) -> None:
        totals = {
            function: self._workload.get(function, 0) + change
            for function, change in self._workload_change.items()
            if change
        }
        key = self._keys.workload(self._shop)
        self._tx.hset(key, {function: nanos for function, nanos in totals.items() if nanos})
        self._tx.hdel(key, (function for function, nanos in totals.items() if not nanos))

    def _still_pending(self, stream: str, faults: list[EntryFault]) -> list[EntryFault]:
        """Leaves out the faults that another consumer has claimed and rejected meanwhile."""
        if not faults:
            return faults
        pipeline = self._tx.db.redis.pipeline(transaction=False)
        for (entry_id, _), _ in faults:
            pipeline.xpending_range(stream, GROUP, entry_id, entry_id, 1)
        return [fault for fault, pending in zip(faults, pipeline.execute(), strict=True) if pending]
