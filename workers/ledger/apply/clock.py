"""Moves the clocks of the shops and the desk by their events, and tells of dates in doubt."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any, NamedTuple

from messages.fields import rfc3339
from messages.streams import position
from workers.ledger.apply.entries import Entry
from workers.ledger.keys import keys_of
from workers.ledger.reads.clock import read_clocks
from workers.ledger.records.clock import LONG_WEEKEND, Dating, DeskClock, Doubt, SourceClock
from workers.runtime.notices import Wording, raise_notice, withdraw_notices
from workers.runtime.transaction import Transaction
from workers.runtime.unreadable import read_record

# The subject of the notice that the events and the wall clock disagree.
_WALL = "(wall clock)"


def dating_of(entry: Entry, event: Any) -> Dating:
    published = datetime.fromtimestamp(position(entry[0])[0] / 1000, UTC)
    kind = event.type.removeprefix("shopmesh.")
    data, subject = getattr(event, "data", None), getattr(event, "subject", kind)
    step, quantity = getattr(data, "step", None), getattr(data, "quantity", None)
    return Dating(event.time, published, kind, subject, step, quantity)


class Hearing(NamedTuple):
    now: datetime | None  # the time that the events show it to be
    corrected: Sequence[Dating] = ()  # events in doubt that were sent again with a believed date


def hear_shop(
    tx: Transaction, shop_id: str, clock: SourceClock, events: Sequence[tuple[Entry, Any]]
) -> Hearing:
    """Moves the shop's clock by a run of its events."""
    if not events:
        return Hearing(None)
    latest = dating_of(*max(events, key=lambda pair: pair[1].time))
    if clock.is_plain(latest, (event.time for _, event in events)):
        clock.believe(latest)
        return Hearing(latest.time)
    corrected = judge(tx, shop_id, clock, (dating_of(*pair) for pair in events))
    return Hearing(clock.last_heard and min(clock.last_heard, latest.time), corrected)


def judge(
    tx: Transaction, shop_id: str | None, clock: SourceClock, events: Iterable[Dating] = ()
) -> list[Dating]:
    """Hears the events of a shop, or with None of the desk, and keeps its notices in step.

    Returns the events in doubt that these have corrected.
    """
    others, told, wrong = read_clocks(tx.db).without(shop_id), _subjects(clock), []
    for event in events:
        doubts = list(clock.doubts)
        clock.hear(event, others)
        # One that is put right at once is still told of, since its source may do it again.
        corrected = [d for d in doubts if d not in clock.doubts and d.event.is_copy_of(event)]
        for doubt in (d for d in corrected if d.event.time > (clock.last_heard or event.time)):
            told.add(_tell(tx, shop_id, doubt))
            wrong.append(doubt.event)
    clock.reconsider(others)
    standing = {_tell(tx, shop_id, doubt) for doubt in clock.doubts}
    if over := told - standing - _subjects(clock):
        withdraw_notices(tx, "clock", shop_id, over)
    return [event for event in wrong if clock.doubt_of(event) is None]


def settle_doubts(
    tx: Transaction,
    shop_id: str | None,
    clock: SourceClock,
    *,
    wrong_after: datetime,
    others_are_right: bool,
) -> None:
    """Drops the doubts that a person has answered, and withdraws their notices."""
    told = _subjects(clock) | ({_WALL} if shop_id is None else set())
    clock.doubts = [doubt for doubt in clock.doubts if doubt.event.time <= wrong_after]
    clock.leap = None if others_are_right else clock.leap
    while others_are_right and clock.doubts:
        # Not `clock.believe`: an old closing must not take the desk back from the time just set.
        SourceClock.believe(clock, clock.doubts.pop().event)
    withdraw_notices(tx, "clock", shop_id, told - _subjects(clock))


class DeskTime:
    """The desk's clock during one transaction."""

    def __init__(self, tx: Transaction) -> None:
        self._tx, self._key = tx, keys_of(tx.db).desk_clock
        self._unheard: list[Dating] = []

    @cached_property
    def clock(self) -> DeskClock:
        text, parse = self._tx.read(self._key, "clock"), DeskClock.model_validate_json
        return read_record(self._tx.db, parse, self._key, "clock", text) or DeskClock()

    def hear(self, entry: Entry, event: Any) -> None:
        """For an order or a closing that is no repeat."""
        self._unheard.append(dating_of(entry, event))

    def time_of_closing(self) -> datetime:
        """For a batch that closes by size or age: the wall clock's, unless this is a replay."""
        self.save()
        clock = self.clock
        clocks = replace(read_clocks(self._tx.db), desk=clock)
        if any(doubt.event.keeps_pace and not doubt.overruled for doubt in clock.doubts):
            return clocks.wall  # its orders are today's, though the shops' events are not
        latest = clocks.furthest or clocks.wall
        # Orders alone make no replay: an order book is full of old dates.
        is_replay = clocks.now and not clocks.is_live and latest < clocks.wall - LONG_WEEKEND
        time = latest if is_replay else max(clocks.wall, clocks.now or clocks.wall)
        if is_replay:
            raise_notice(self._tx, "clock", None, _WALL, _replay_wording(time, clocks.wall))
        elif clock.behind_wall:
            withdraw_notices(self._tx, "clock", None, [_WALL])
        clock.batch_time, clock.batch_published = time, clocks.wall
        clock.behind_wall = bool(is_replay)
        self.write()
        return time

    def save(self) -> None:
        if self._unheard:
            judge(self._tx, None, self.clock, self._unheard)
            self._unheard = []
            self.write()

    def write(self) -> None:
        self._tx.hset(self._key, {"clock": self.clock.model_dump_json()})


def span_in_words(span: timedelta) -> str:
    hours = span / timedelta(hours=1)
    return f"{hours / 24:,.0f} days" if hours >= 48 else f"{hours:.1f} hours"


def _subjects(clock: SourceClock) -> set[str]:
    """Of the notices that this clock gives cause for."""
    is_desk = isinstance(clock, DeskClock)
    found = {_WALL if is_desk and d.event.keeps_pace else d.event.subject for d in clock.doubts}
    return found | ({_WALL} if isinstance(clock, DeskClock) and clock.behind_wall else set())


def _tell(tx: Transaction, shop_id: str | None, doubt: Doubt) -> str:
    event, subject = doubt.event, doubt.event.subject
    if shop_id is None and event.keeps_pace:
        subject = _WALL
        wording = Wording(
            f"The desk's events are dated today, {rfc3339(event.time)}, but all others end at "
            f"{rfc3339(doubt.clock)}. Its batches are routed as of today, and nothing expires.",
            "In a replay, give `--now`. Otherwise this ends once a shop reports today's work, "
            "or with `shopmesh clock --set TIME`.",
        )
    else:
        name = event.kind if event.kind == subject else f"{event.kind} of {subject}"
        wording = Wording(
            f"The {name} from {shop_id or 'the desk'} is dated {rfc3339(event.time)}, "
            f"{span_in_words(event.time - doubt.clock)} after all else. It has not moved the time.",
            "If the date is wrong, send the event again rightly, or run `shopmesh clock --mend`. "
            "If it is right, the next event will bear it out.",
        )
    raise_notice(tx, "clock", shop_id, subject, wording)
    return subject


def _replay_wording(time: datetime, wall: datetime) -> Wording:
    return Wording(
        f"The latest event is from {rfc3339(time)}, {span_in_words(wall - time)} before the wall "
        "clock. So a batch that closes by its size or age is routed as of that event.",
        "In a replay, close each batch with its own time: `shopmesh order --close --now TIME`. "
        "Otherwise have the shops report, or run `shopmesh clock --set TIME`.",
    )
