"""Finds the working week in the times at which a shop reports."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from messages.shop import Day, Shift
from shopmesh.files.records import Report
from shopsim.arrays import Flags, Ints
from shopsim.calendars import DAYS, merge_spans

_SLOT_MINUTES = 15
_SLOT_SECONDS = _SLOT_MINUTES * 60
_DAY = 24 * 60 // _SLOT_MINUTES  # in slots, as are all times here
_WEEK = 7 * _DAY

# In log likelihood. A stretch is closed if it has under an eighth of the usual activity, and
# lacks so much in all that chance will not explain it.
_COST_OF_ACTIVITY_WHILE_CLOSED = 8.0
_COST_OF_CLOSING = 12.0
_LIKE_EDGES = 4  # openings or closings within an hour of each other are taken for the same
_SHORT = 8  # for an opening or a closing
_MOST_BREAKS = 14  # in a week; more only show that the log's times are rounded
_MISSED_ON_HOLIDAY = 10  # how many busy slots an empty day would usually have had


class Week(NamedTuple):
    shifts: tuple[Shift, ...]  # none: always open
    holidays: tuple[date, ...]
    dates_only: bool  # the log gives no times of day


def infer_week(reports: Sequence[Report], zone: ZoneInfo) -> Week:
    """The shifts and holidays. Only starts and ends count, as a report may span an idle night."""
    starts = np.array([_local_seconds(r.start, zone) for r in reports])
    ends = np.array([_local_seconds(r.end or r.start, zone) for r in reports])
    if not (np.append(starts, ends) % (24 * 3600)).any():
        days = np.unique(np.append(starts, ends) // (24 * 3600) % 7)
        return Week(_shifts([(day * _DAY, (day + 1) * _DAY) for day in days.tolist()]), (), True)

    # Work that ends at 17:00 was done before 17:00.
    busy = np.unique(np.append(starts, ends - (ends > starts)) // _SLOT_SECONDS)
    openings = _usual_openings(busy)
    if np.median([b - a for a, b in openings]) < _SHORT and (ends > starts).any():
        # Nobody works so briefly: the shop books its work at set times, such as the ends of shifts.
        busy = _slots_spanned(starts, ends)
        openings = _usual_openings(busy)
    openings = _by_day(_aligned(openings))
    return Week(_shifts(openings), _holidays(openings, busy), False)


def _local_seconds(time: datetime, zone: ZoneInfo) -> int:
    """Seconds on the local clock, counted from a Monday."""
    local = time.astimezone(zone)
    return ((local.toordinal() - 1) * 24 + local.hour) * 3600 + local.minute * 60 + local.second


def _slots_spanned(starts: Ints, ends: Ints) -> Ints:
    first, last = starts // _SLOT_SECONDS, np.maximum(starts, ends - 1) // _SLOT_SECONDS
    spans = zip(*merge_spans(first.astype(float), last + 1.0), strict=True)
    return np.concatenate([np.arange(int(begin), int(end)) for begin, end in spans])


def _usual_openings(busy: Ints) -> list[tuple[int, int]]:
    """`busy` are the slots, through all the weeks, that show any activity."""
    weeks_busy = np.bincount(busy % _WEEK, minlength=_WEEK)
    is_open = np.ones(_WEEK, np.bool_)
    for _ in range(3):  # the usual activity is that of the open hours
        is_open = _likeliest_hours(weeks_busy, float(weeks_busy[is_open].mean()))
    openings = _openings(is_open | _chance_lulls(is_open))
    return [opening for opening in openings if _is_habit(opening, busy)] or openings


def _likeliest_hours(weeks_busy: Ints, usual: float) -> Flags:
    """Viterbi's algorithm, around the week from its busiest slot, which must be open."""
    first = int(weeks_busy.argmax())
    gains = usual - _COST_OF_ACTIVITY_WHILE_CLOSED * np.roll(weeks_busy, -first)
    if_open, if_closed, closed_from = 0.0, -np.inf, 0
    reopenings = {}  # slot: where the closed stretch that best ends at it began
    for slot in range(1, _WEEK + 1):
        closing = if_open - _COST_OF_CLOSING
        if if_closed > if_open:
            if_open, reopenings[slot] = if_closed, closed_from
        if closing > if_closed:
            if_closed, closed_from = closing, slot
        if_closed += gains[slot % _WEEK]
    is_open, slot = np.ones(_WEEK, np.bool_), _WEEK
    while slot > 0:
        is_open[reopenings.get(slot, slot) : slot] = False
        slot = reopenings.get(slot, slot) - 1
    return np.roll(is_open, first)


def _openings(is_open: Flags) -> list[tuple[int, int]]:
    """From slot up to slot. The last may run on into the next week."""
    if is_open.all():
        return [(0, _WEEK)]
    opens = np.flatnonzero(is_open & ~np.roll(is_open, 1))
    closes = np.flatnonzero(~is_open & np.roll(is_open, 1))
    return [(int(slot), int(slot + ((closes - slot) % _WEEK).min())) for slot in opens]


def _chance_lulls(is_open: Flags) -> Flags:
    """Short closings which, unlike a lunch break, few other days have."""
    lulls = np.zeros(_WEEK, np.bool_)
    short = [(a, b) for a, b in _openings(~is_open) if b - a < _SHORT]
    for closes, opens in short:
        alike = sum((a - closes + _LIKE_EDGES) % _DAY <= 2 * _LIKE_EDGES for a, _ in short)
        lulls[np.arange(closes, opens) % _WEEK] = alike < 3 or len(short) > _MOST_BREAKS
    return lulls


def _is_habit(opening: tuple[int, int], busy: Ints) -> bool:
    """Whether the shop works then in at least half of the weeks, unlike odd overtime."""
    since = busy - opening[0]
    weeks = np.unique(since[since % _WEEK < opening[1] - opening[0]] // _WEEK)
    return bool(2 * len(weeks) >= (busy[-1] - busy[0]) / _WEEK)


def _aligned(openings: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Widens each opening to the like edges of other days: one day's reports seldom reach them."""

    def furthest(edge: int, others: list[int], direction: int) -> int:
        offsets = ((other - edge) * direction % _DAY for other in others)
        return edge + direction * max(offset for offset in offsets if offset <= _LIKE_EDGES)

    opens, closes = ([opening[side] for opening in openings] for side in (0, 1))
    return [(furthest(a, opens, -1), furthest(b, closes, 1)) for a, b in openings]


def _by_day(openings: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """A shift cannot be longer than a day, so a longer opening is cut at midnights."""
    pieces: list[tuple[int, int]] = []
    for opens, closes in openings:
        midnights = (
            range((opens // _DAY + 1) * _DAY, closes, _DAY) if closes - opens >= _DAY else ()
        )
        pieces += zip([opens, *midnights], [*midnights, closes], strict=True)
    return sorted((a % _WEEK, a % _WEEK + b - a) for a, b in pieces)


def _shifts(openings: list[tuple[int, int]]) -> tuple[Shift, ...]:
    days: dict[tuple[int, int], list[Day]] = defaultdict(list)
    for opens, closes in openings:
        days[opens % _DAY, (closes - 1) % _DAY + 1].append(DAYS[opens // _DAY])
    if len(days.get((0, _DAY), ())) == len(DAYS):
        return ()
    return tuple(
        Shift(days=tuple(on), start=_clock(start), end=_clock(end))
        for (start, end), on in days.items()
    )


def _clock(slot: int) -> str:
    return "{:02}:{:02}".format(*divmod(slot * _SLOT_MINUTES, 60))


def _holidays(openings: list[tuple[int, int]], busy: Ints) -> tuple[date, ...]:
    """Working days on which nothing at all was reported."""
    found: Counter[int] = Counter()  # by day, the busy slots of the shifts that start on it
    for opens, closes in openings:
        begins = np.arange(busy[0] // _WEEK * _WEEK + opens, busy[-1], _WEEK)
        begins = begins[begins + closes - opens > busy[0]]
        counts = busy.searchsorted(begins + closes - opens) - busy.searchsorted(begins)
        found.update(dict(zip((begins // _DAY).tolist(), counts.tolist(), strict=True)))
    usual = {k: np.median([n for day, n in found.items() if day % 7 == k] or 0) for k in range(7)}
    empty = sorted(d for d, n in found.items() if not n and usual[d % 7] >= _MISSED_ON_HOLIDAY)
    return tuple(date.min + timedelta(day) for day in empty)
