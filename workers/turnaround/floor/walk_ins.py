"""The walk-in jobs that a shop can expect: those of earlier days, from this time of day on."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from messages.job import Job
from shopsim.calendars import DAY_MINUTES, Calendar, to_minutes, to_time

LOOK_BACK = timedelta(weeks=4)
_SAMPLES = 8
# Of a working week. What a batch adds to a queue has mostly gone by then.
_HORIZON_SHARE = 0.4
_MOST_IN_SAMPLE = 100


def expected_walk_ins(past: Sequence[Job], now: datetime, calendar: Calendar) -> list[list[Job]]:
    """Samples from `past`, which is by arrival, each moved on by working time to start `now`."""
    if not past:
        return []
    clock, today = to_minutes(now), calendar.working_at(now)
    horizon = _HORIZON_SHARE * (calendar.working(clock + 7 * DAY_MINUTES) - today)
    arrivals = calendar.working(np.array([to_minutes(job.arrival) for job in past]))
    # The same weekday first, as it is the most alike.
    days_back = sorted(range(1, LOOK_BACK.days + 1), key=lambda days: (days % 7 > 0, days))
    starts = dict.fromkeys(calendar.working(clock - days * DAY_MINUTES) for days in days_back)
    whole = [s for s in starts if arrivals[0] - horizon / 2 <= s and s + horizon <= today]
    samples = []
    for start in whole[:_SAMPLES]:
        first, after_last = arrivals.searchsorted([start, start + horizon], "right")
        jobs = past[first:after_last][:_MOST_IN_SAMPLE]
        samples.append(_moved(jobs, today - start, calendar))
    return samples if any(samples) else []


def _moved(jobs: Sequence[Job], minutes: float, calendar: Calendar) -> list[Job]:
    arrivals = np.array([to_minutes(job.arrival) for job in jobs])
    dues = np.array([to_minutes(job.due or job.arrival) for job in jobs])
    arrivals = calendar.clock(calendar.working(arrivals) + minutes, starting=True)
    dues = calendar.clock(calendar.working(dues) + minutes)
    return [
        job.model_copy(update={"arrival": to_time(arrival), "due": job.due and to_time(due)})
        for job, arrival, due in zip(jobs, arrivals.tolist(), dues.tolist(), strict=True)
    ]
