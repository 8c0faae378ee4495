"""Guesses when a shop with no profile is closed, from when it never finishes a job."""

import numpy as np

from messages.shop import Shift
from shopsim.arrays import Floats
from shopsim.calendars import DAYS, Calendar, make_calendar

_WEEK_HOURS = 7 * 24
_EPOCH_HOUR = 3 * 24  # 1970 began on a Thursday
_SHORTEST_CLOSING_HOURS = 4
# A quiet spell is a closing if so many jobs would have finished in it at the week's mean rate.
_MISSED_JOBS = 6
_FEWEST_WEEKS = 2


def guess_calendar(completions: Floats) -> Calendar:
    """By whole hours of the week, in UTC. With too little to go by, always open."""
    if not len(completions) or np.ptp(completions) < _FEWEST_WEEKS * _WEEK_HOURS * 60:
        return make_calendar()
    # A job that ends on the hour was made in the hour before.
    busy = np.unique((np.ceil(completions / 60).astype(np.int64) - 1 + _EPOCH_HOUR) % _WEEK_HOURS)
    quiet = np.diff(busy, append=busy[0] + _WEEK_HOURS) - 1
    is_closing = quiet >= max(
        _SHORTEST_CLOSING_HOURS, _MISSED_JOBS * _WEEK_HOURS / len(completions)
    )
    is_open = np.ones(_WEEK_HOURS, np.bool_)
    for last, hours in zip(busy[is_closing], quiet[is_closing], strict=True):
        is_open[(last + 1 + np.arange(hours)) % _WEEK_HOURS] = False
    shifts = []
    for day, own in zip(DAYS, is_open.reshape(7, 24), strict=True):
        edges = np.flatnonzero(np.diff(own, prepend=False, append=False))
        shifts += [
            Shift(days=(day,), start=f"{a:02}:00", end=f"{b:02}:00")
            for a, b in edges.reshape(-1, 2)
        ]
    return make_calendar("UTC", tuple(shifts))
