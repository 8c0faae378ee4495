"""Follows what has ended: finished jobs and decisions. Each record is parsed only once."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Generic, NamedTuple, TypeVar

from messages.decision_events import JobDeclined, JobMoved, JobReturned, Placement
from messages.reading import FIELD, read_event
from messages.streams import position
from workers.ledger.keys import keys_of
from workers.ledger.reads.decisions import START
from workers.ledger.reads.orders import read_order_records
from workers.ledger.records.job import JobRecord
from workers.runtime.database import Database
from workers.runtime.unreadable import read_entries, read_records

_Form = TypeVar("_Form")
_PAGE = 2_000
# Quotes in users' text are escaped, so only an event's own type can match.
_MARKS = [b'"type":"shopmesh.job.%s"' % kind for kind in (b"declined", b"moved", b"returned")]


class FinishedJobs(Generic[_Form]):
    """`convert` of a shop's finished jobs, each with its order's decision if that is kept."""

    def __init__(
        self, shop_id: str, convert: Callable[[JobRecord, Placement | None], _Form]
    ) -> None:
        self._shop, self._convert = shop_id, convert
        self._known: dict[int, _Form | None] = {}  # by the hash of the record's text

    def read(self, db: Database) -> list[_Form]:
        key, cursor = keys_of(db).history(self._shop), 0
        found: dict[int, _Form | None] = {}
        while True:
            cursor, texts = db.redis.hscan(key, cursor, count=_PAGE)
            marks = {job_id.decode(): hash(text) for job_id, text in texts.items()}
            found |= {mark: self._known.get(mark) for mark in marks.values()}
            new = [(i, text) for i, text in texts.items() if hash(text) not in self._known]
            jobs = [
                j for j in read_records(db, JobRecord.parse, key, new).values() if j.is_finished
            ]
            orders = read_order_records(db, (job.id for job in jobs if job.is_order))
            for job in jobs:
                placement = orders[job.id].placement if job.id in orders else None
                own = placement if placement and placement.shop == self._shop else None
                found[marks[job.id]] = self._convert(job, own)
            if not cursor:
                break
        self._known = found
        return [form for form in found.values() if form is not None]


def latest_dropped_job(db: Database, shop_id: str) -> datetime | None:
    """The time of the latest job that retention has dropped, if it has dropped any."""
    last = db.redis.zrange(keys_of(db).retired_jobs(shop_id), -1, -1, withscores=True)
    return datetime.fromtimestamp(last[0][1], UTC) if last else None


class Setback(NamedTuple):
    """A decline with its `reason`, an override to a `shop`, or an order that a `shop` returned."""

    time: datetime
    kind: str  # declined, overridden or returned
    shop: str | None = None
    reason: str | None = None


class Setbacks:
    """Those on the decisions stream. `kept_from` is None until retention has trimmed it."""

    def __init__(self) -> None:
        self._cursor = START
        self._known: dict[tuple[int, int], Setback] = {}
        self.kept_from: datetime | None = None

    def read(self, db: Database) -> list[Setback]:
        stream = db.keys.decisions
        facts = db.redis.xinfo_stream(stream) if db.redis.exists(stream) else {}
        if not facts.get("length") or not db.redis.xrange(stream, self._cursor, self._cursor):
            self._cursor, self._known, self.kept_from = START, {}, None  # as after a restore
        if not facts.get("length"):
            return []
        while entries := db.redis.xrange(stream, f"({self._cursor}", count=_PAGE):
            wanted = [e for e in entries if any(m in e[1].get(FIELD, b"") for m in _MARKS)]
            for entry, event in read_entries(db, read_event, stream, wanted).items():
                if setback := _setback(event):
                    self._known[position(entry)] = setback
            self._cursor = entries[-1][0].decode()
        # A restored stream no longer knows how many entries it has had.
        if (
            facts["entries-added"] > facts["length"]
            or facts["length"] >= db.settings.keep_decisions
        ):
            first = facts["first-entry"]
            oldest = position(first[0])
            self._known = {at: known for at, known in self._known.items() if at >= oldest}
            for event in read_entries(db, read_event, stream, [first]).values():
                self.kept_from = event.time
        return list(self._known.values())


def _setback(event: object) -> Setback | None:
    if isinstance(event, JobDeclined):
        return Setback(event.time, "declined", reason=event.data.reason)
    if isinstance(event, JobReturned):
        return Setback(event.time, "returned", event.data.shop)
    # The move that follows a refusal is the router's own, and has no cost.
    if isinstance(event, JobMoved) and event.data.cost is not None:
        return Setback(event.time, "overridden", event.data.shop)
    return None
