"""Turns clock time into a shop's working time, and back.

Clock minutes count from 1970-01-01T00:00Z. Working minutes count only the time that a shop is
open, from about then. A calendar lists every opening up to the year 2200, so a far date costs one
binary search, like a near one. Past its end the shop counts as always open.
"""

from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple, get_args, overload
from zoneinfo import ZoneInfo

import numpy as np

from messages import limits
from messages.shop import Day, Shift, ShopProfile, SpecialDay
from shopsim.arrays import INSTANT, Floats, Ints

DAY_MINUTES = 24 * 60
DAYS: tuple[Day, ...] = get_args(Day)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FIRST_DAY = -3  # the Monday before the epoch
_LAST_DAY = (date(limits.LAST_YEAR + 1, 1, 3) - _EPOCH.date()).days
_ALWAYS = (Shift(days=DAYS, start="00:00", end="24:00"),)

END_CLOCK = float(_LAST_DAY * DAY_MINUTES)


def to_minutes(time: datetime) -> float:
    """Clock minutes."""
    return time.timestamp() / 60


def to_time(clock: float) -> datetime:
    """Clock minutes as a time in UTC, to the millisecond, and no later than the calendars' end."""
    return _EPOCH + timedelta(milliseconds=round(min(clock, END_CLOCK) * 60_000))


class Calendar(NamedTuple):
    """The spans in which a shop is open. Kernels can take it as it is."""

    opens: Floats  # clock minutes
    closes: Floats
    worked: Floats  # the working minute of each opening

    @overload
    def working(self, clock: float) -> float: ...
    @overload
    def working(self, clock: Floats) -> Floats: ...
    def working(self, clock: Any) -> Any:
        """The working minute at a clock minute. It stands still while the shop is closed."""
        span = self.opens[1:].searchsorted(clock, "right")
        return self.worked[span] + (np.minimum(clock, self.closes[span]) - self.opens[span])

    @overload
    def clock(self, working: float, *, starting: bool = False) -> float: ...
    @overload
    def clock(self, working: Floats, *, starting: bool = False) -> Floats: ...
    def clock(self, working: Any, *, starting: bool = False) -> Any:
        """The clock minute at a working minute.

        Closing and the next opening are one working minute. This gives the closing, when work
        ends; with `starting`, the opening.
        """
        span = self.worked[1:].searchsorted(working + (INSTANT if starting else -INSTANT))
        opens = self.opens[span]
        into_span = np.maximum(working - self.worked[span], 0.0)
        return np.minimum(opens + into_span, self.closes[span])

    def working_at(self, time: datetime) -> float:
        return float(self.working(to_minutes(time)))

    def time_at(self, working: float, *, starting: bool = False) -> datetime:
        return to_time(float(self.clock(working, starting=starting)))

    def after(self, time: datetime, working_minutes: float) -> datetime:
        """When so much work ends, if it may begin at `time`."""
        return max(time, self.time_at(self.working_at(time) + working_minutes))


def calendar_of(profile: ShopProfile) -> Calendar:
    return make_calendar(profile.timezone, profile.shifts, profile.holidays, profile.special_days)


@lru_cache(maxsize=64)
def make_calendar(
    timezone: str = "UTC",
    shifts: tuple[Shift, ...] = (),
    holidays: tuple[date, ...] = (),
    special_days: tuple[SpecialDay, ...] = (),
) -> Calendar:
    """With no shifts: always open, but for the holidays and the special days."""
    spans = _local_spans(shifts, holidays, special_days)
    begin, end = (_from_local(local, timezone) for local in spans)
    # An empty first span and an endless last one leave no time outside the calendar.
    before_all = (_FIRST_DAY - 1.0) * DAY_MINUTES
    opens, closes = merge_spans(np.append(begin, END_CLOCK), np.append(end, np.inf))
    opens, closes = np.append(before_all, opens), np.append(before_all, closes)
    return Calendar(opens, closes, np.append(0.0, np.cumsum(closes - opens)[:-1]))


def merge_spans(begin: Floats, end: Floats) -> tuple[Floats, Floats]:
    """The same time as sorted spans that neither touch nor are empty."""
    kept = np.flatnonzero(end > begin)
    if not len(kept):
        return begin[kept], end[kept]
    kept = kept[np.argsort(begin[kept], kind="stable")]
    begin, reach = begin[kept], np.maximum.accumulate(end[kept])
    apart = begin[1:] > reach[:-1]
    return begin[np.append(True, apart)], reach[np.append(apart, True)]


def _local_spans(
    shifts: tuple[Shift, ...], holidays: tuple[date, ...], special_days: tuple[SpecialDay, ...]
) -> tuple[Ints, Ints]:
    days = np.arange(_FIRST_DAY, _LAST_DAY)
    off = [*holidays, *(special.date for special in special_days)]
    is_off = np.isin(days, [_day_number(day) for day in off])
    midnights = {day: days[k::7][~is_off[k::7]] * DAY_MINUTES for k, day in enumerate(DAYS)}
    hours: list[tuple[Ints, Shift | SpecialDay]] = [
        (midnights[day], shift) for shift in shifts or _ALWAYS for day in dict.fromkeys(shift.days)
    ]
    hours += [(np.array([_day_number(day.date) * DAY_MINUTES]), day) for day in special_days]
    begins, ends = [], []
    for midnight, span in hours:
        start, end = _minute_of_day(span.start), _minute_of_day(span.end)
        begins.append(midnight + start)
        ends.append(midnight + end + (DAY_MINUTES if end < start else 0))
    return np.concatenate(begins), np.concatenate(ends)


def _day_number(day: date) -> int:
    return (day - _EPOCH.date()).days


def _minute_of_day(text: str) -> int:
    return int(text[:2]) * 60 + int(text[3:])


def _from_local(local: Ints, timezone: str) -> Floats:
    changes, offsets = _clock_changes(timezone)
    return local - offsets[changes.searchsorted(local, "right")]


@lru_cache(maxsize=64)
def _clock_changes(timezone: str) -> tuple[Ints, Floats]:
    """The local minutes at which the zone's offset changes, and the offsets around them.

    A local time that is skipped or repeated has the offset from before the change.
    """
    zone, epoch = ZoneInfo(timezone), _EPOCH.replace(tzinfo=None)

    def offset(local: int) -> timedelta:
        return zone.utcoffset(epoch + timedelta(0, local * 60)) or timedelta()

    week = 7 * DAY_MINUTES
    changes, offsets = [], [offset(_FIRST_DAY * DAY_MINUTES)]
    for high in range(_FIRST_DAY * DAY_MINUTES, int(END_CLOCK), week):
        if offset(high) == offsets[-1]:
            continue
        low = high - week
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if offset(middle) == offsets[-1] else (low, middle)
        changes.append(high)
        offsets.append(offset(high))
    return np.array(changes, np.int64), np.array([o.total_seconds() / 60 for o in offsets])
