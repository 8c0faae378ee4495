"""Applies a run of entries from one shop's stream, and acknowledges them in the same step."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import structlog
from redis import RedisError

from messages.fields import rfc3339
from messages.shop_events import (
    JobArrived,
    JobEvent,
    JobReopened,
    MachineDown,
    MachineUp,
    ShopEvent,
)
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
from workers.ledger.apply.job_book import JobBook
from workers.ledger.apply.left_out import tell_of_left_out
from workers.ledger.apply.machines import write_machines
from workers.ledger.apply.order_notices import tell_of_double_work, tell_of_reuse
from workers.ledger.apply.products import expand_arrivals
from workers.ledger.apply.reservations import expire_reservations, follow_returns
from workers.ledger.apply.totals import DECISIONS, recount, write_facts
from workers.ledger.keys import keys_of
from workers.ledger.reads.orders import unreadable_error
from workers.ledger.records.job import JobRecord
from workers.ledger.records.shop import ShopFacts
from workers.ledger.records.story import NUMBER_FREE_AFTER
from workers.runtime.database import Database
from workers.runtime.transaction import Transaction, transact
from workers.runtime.unreadable import read_record, read_records

_OF_MACHINES = frozenset({MachineDown, MachineUp})
_NO_STEPS = (
    "data.steps: give the job at least one step, or name its product; "
    "only an order that was routed to this shop needs neither"
)
_NOT_KEPT = "the job ended too long ago to be reopened; announce what is left under a new number"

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


def _is_here(record: JobRecord) -> bool:
    """Whether it is an order that has arrived, and has not been taken to another shop."""
    return bool(record.arrival and record.is_order and record.story and not record.story.moved)


class _ShopChange:
    """The writes for some entries. It reads only their jobs, so a large shop costs no more."""

    def __init__(self, tx: Transaction, shop_id: str, found: SortedEntries) -> None:
        self._tx, self._keys, self._shop, self._found = tx, keys_of(tx.db), shop_id, found
        by_job: defaultdict[str, list[tuple[Entry, JobEvent]]] = defaultdict(list)
        for pair in found.events:
            if type(event := pair[1]) not in _OF_MACHINES:
                by_job[event.subject].append(pair)
        self._job_events = by_job
        self._faults = list(found.faults)
        self._book = JobBook(tx, shop_id)
        self._turned: list[JobRecord] = []  # orders given up, taken up again or expected again
        self._read()

    def apply(self, entries: Sequence[Entry]) -> list[EntryFault]:
        tx, facts, stream = self._tx, self._facts, self._keys.shop(self._shop)
        latest, self._corrected = hear_shop(tx, self._shop, facts, self._found.events)
        records = self._merge_jobs()
        self._book.write()
        facts.finished += self._book.finished
        follow_returns(tx, self._shop, self._turned)
        settled = {r.id for r in records if r.is_order and (r.arrival or r.cancelled)}
        tx.zrem(self._keys.reservations(self._shop), settled)
        tx.zrem(self._keys.unsettled("expired"), (r.id for r in records if _is_here(r)))
        if latest:
            write_machines(tx, self._shop, facts, (event for _, event in self._found.events))
            if self._reservations and self._reservations[0][1] <= latest.timestamp():
                expire_reservations(tx, self._shop, latest, spared=settled)
        faults = self._still_pending(stream, self._faults)
        reject(tx, stream, faults)
        tell_of_left_out(tx, self._shop, self._found)
        acknowledge(tx, stream, entries)
        tx.count("events_applied", len(self._found.events))
        facts.ignored += len(self._found.unknown_types)
        write_facts(tx, self._shop, facts)
        return faults

    def _read(self) -> None:
        db, keys, shop = self._tx.db, self._keys, self._shop
        key, pipeline = keys.shop_facts(shop), db.redis.pipeline(transaction=False)
        # First, so that a change during any later read refuses the commit.
        pipeline.hmget(key, "facts", DECISIONS).hgetall(keys.workload(shop))
        pipeline.zrange(keys.reservations(shop), 0, 0, withscores=True)
        (text, decisions), workload, self._reservations = pipeline.execute()
        facts = read_record(db, ShopFacts.model_validate_json, key, "facts", text)
        readable = read_records(db, int, keys.workload(shop), workload.items())
        if (facts is None and text is not None) or len(readable) < len(workload):
            transact(db, partial(recount, shop_id=shop))
            self._read()
            return
        self._tx.expect(key, "facts", text)
        self._tx.expect(key, DECISIONS, decisions)
        self._facts = facts or ShopFacts()
        self._book.load(list(self._job_events))

    def _merge_jobs(self) -> list[JobRecord]:
        book, records = self._book, []
        for job_id, events in self._job_events.items():
            record = book.get(job_id)
            if record is None and book.is_unreadable(job_id):
                detail = str(unreadable_error(f"job {job_id!r}"))
                self._faults += [EntryFault(entry, detail) for entry, _ in events]
                continue
            if job_id in book.retired:
                events = self._of_a_new_job(events, book.retired[job_id])
            if self._facts.horizon and not (record and (record.arrival or record.is_order)):
                events = self._within_retention(events)
            if events:
                record = record or JobRecord(id=job_id, last_heard=events[0][1].time)
                self._merge(record, events)
                records.append(record)
        return records

    def _merge(self, record: JobRecord, events: list[tuple[Entry, JobEvent]]) -> None:
        given_up, arrival = record.story and record.story.given_up, record.arrival
        self._book.begin(record)
        record.apply(*[event for _, event in events])
        for wrong in self._corrected:
            if (wrong.kind, wrong.subject) == ("job.arrived", record.id):
                record.drop_misdated_arrival(wrong.time)
        self._book.end(record)
        if (story := record.story) is None:
            return
        if story.sent and (story.given_up != given_up or (arrival and not record.arrival)):
            self._turned.append(record)
        if story.is_made_twice:
            tell_of_double_work(self._tx, self._shop, record.id)
        if story.is_announced_anew:
            tell_of_reuse(self._tx, self._shop, record.id)
        if not record.versions:
            self._faults += [
                EntryFault(entry, _NO_STEPS)
                for entry, said in events
                if type(said) is JobArrived and not (said.data and said.data.steps)
            ]

    def _of_a_new_job(
        self, events: list[tuple[Entry, JobEvent]], ended_seconds: float
    ) -> list[tuple[Entry, JobEvent]]:
        """Only the id is kept of the old job. Its repeats are passed by."""
        free_seconds, new = ended_seconds + NUMBER_FREE_AFTER.total_seconds(), []
        for entry, event in events:
            seconds = event.time.timestamp()
            if seconds >= free_seconds:
                new.append((entry, event))
            elif type(event) is JobReopened and seconds > ended_seconds:
                self._faults.append(EntryFault(entry, _NOT_KEPT))
        return new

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

    def _still_pending(self, stream: str, faults: list[EntryFault]) -> list[EntryFault]:
        """Leaves out the faults that another consumer has claimed and rejected meanwhile."""
        if not faults:
            return faults
        pipeline = self._tx.db.redis.pipeline(transaction=False)
        for (entry_id, _), _ in faults:
            pipeline.xpending_range(stream, GROUP, entry_id, entry_id, 1)
        return [fault for fault, pending in zip(faults, pipeline.execute(), strict=True) if pending]
