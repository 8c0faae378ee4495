"""`Calendar.working` and `Calendar.clock`, for compiled code."""

from shopsim.arrays import INSTANT, Floats
from shopsim.calendars import Calendar
from shopsim.engine.indexing import part


@part
def last_below(values: Floats, limit: float, low: int, high: int) -> int:
    """The last place up to `high` whose value is below the limit, or else `low`."""
    while low < high:
        middle = (low + high + 1) >> 1
        if values[middle] < limit:
            low = middle
        else:
            high = middle - 1
    return low


@part
def working_at(calendar: Calendar, clock: float) -> float:
    span = last_below(calendar.opens, clock, 0, len(calendar.opens) - 1)
    return float(calendar.worked[span] + (min(clock, calendar.closes[span]) - calendar.opens[span]))


@part
def clock_at(calendar: Calendar, working: float) -> float:
    span = last_below(calendar.worked, working - INSTANT, 0, len(calendar.worked) - 1)
    into_span = max(working - calendar.worked[span], 0.0)
    return float(min(calendar.opens[span] + into_span, calendar.closes[span]))
