"""Guesses when a shop with no profile is closed, from when it never finishes a job."""

import numpy as np

from messages.shop import Shift
from shopsim.arrays import Floats
from shopsim.calendars import DAYS, Calendar, make_calendar
from workers.turnaround.floor.tuning import FLOOR

_WEEK_HOURS = 7 * 24
_EPOCH_HOUR = 3 * 24  # 1970 began on a Thursday


def guess_calendar(completions: Floats) -> Calendar:
    """From clock minutes of completion, in whole UTC hours. Always open if they are too few."""
    if not len(completions) or np.ptp(completions) < FLOOR.fewest_weeks * _WEEK_HOURS * 60:
        return make_calendar()
    # A job that ends on the hour was made in the hour before.
    busy = np.unique((np.ceil(completions / 60).astype(np.int64) - 1 + _EPOCH_HOUR) % _WEEK_HOURS)
    quiet = np.diff(busy, append=busy[0] + _WEEK_HOURS) - 1
    is_closing = quiet >= max(
        FLOOR.shortest_closing_hours, FLOOR.missed_jobs * _WEEK_HOURS / len(completions)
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
