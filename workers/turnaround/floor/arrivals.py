"""The jobs that a shop can expect, taken from those that came on earlier days."""

from collections.abc import Sequence
from datetime import datetime
from functools import cache

import numpy as np

from messages.job import Job
from shopsim.arrays import FIFO, NO_LUCK, Floats
from shopsim.calendars import DAY_MINUTES, Calendar, to_minutes, to_time
from shopsim.engine import run
from shopsim.luck import factors
from shopsim.progress import FloorState
from shopsim.shop import Shop
from workers.turnaround.floor.history import History
from workers.turnaround.floor.tuning import FLOOR

_DRAWS = 4_099  # a prime, so that jobs of equal length do not meet the same luck again


def expected_walk_ins(past: Sequence[Job], now: datetime, calendar: Calendar) -> list[list[Job]]:
    """Samples of the walk-ins to come, for routing. Each is a stretch of `past`, which is sorted
    by arrival, moved on by working time so that it starts `now`."""
    if not past:
        return []
    clock, today = to_minutes(now), calendar.working_at(now)
    horizon = FLOOR.walk_in_weeks * (calendar.working(clock + 7 * DAY_MINUTES) - today)
    arrivals = calendar.working(np.array([to_minutes(job.arrival) for job in past]))
    # The same weekday first, as it is the most alike.
    days_back = range(1, FLOOR.walk_in_look_back.days + 1)
    alike = sorted(days_back, key=lambda days: (days % 7 > 0, days))
    starts = dict.fromkeys(calendar.working(clock - days * DAY_MINUTES) for days in alike)
    whole = [s for s in starts if arrivals[0] - horizon / 2 <= s and s + horizon <= today]
    samples = []
    for start in whole[: FLOOR.walk_in_samples]:
        first, after_last = arrivals.searchsorted([start, start + horizon], "right")
        jobs = past[first:after_last][: FLOOR.most_walk_ins]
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


def finishes_with_arrivals(
    shop: Shop, seen: History, floor: FloorState, now: float, minutes_alone: float
) -> Floats:
    """[run, open job]: the working minute at which it is done, if later arrivals may overtake it.

    The last days' arrivals repeat in a loop, which each run enters on another day at this time of
    day. `minutes_alone` is how long the open jobs take without them. A short past gives no runs.
    """
    calendar, count = shop.calendar, len(floor.queue.ready_clock)
    entries = _entries(calendar, seen, now)
    if not len(entries):
        return np.empty((0, count))
    moment, arrivals = floor.start.now, calendar.working(seen.jobs.arrival)
    loop = moment - entries[0]
    on_loop = np.flatnonzero(seen.is_example & (arrivals > entries[0]) & (arrivals <= moment))
    jobs = floor.queue.join(seen.as_arrived(shop).take(on_loop)).compile(shop)
    horizon = minutes_alone * (
        FLOOR.fifo_horizon if shop.arrays.dispatch == FIFO else FLOOR.horizon
    )

    futures = []
    for entry in entries:
        # A job that came at the very minute of the entry stands for one that has just come.
        delay = loop - np.round(entry - arrivals[on_loop], 3) % loop
        shift = np.concatenate((np.zeros(count), moment + delay - arrivals[on_loop]))
        ready, due = jobs.ready + shift, jobs.due + shift
        # Due times that were moved by working time can only be compared in it.
        moved = jobs._replace(
            ready=ready,
            started=jobs.started + shift,
            due=due,
            terms=jobs.terms._replace(due_clock=due.round(2)),
            by_ready=ready.argsort(kind="stable"),
        )
        futures.append((moved, np.concatenate((np.ones(count, np.bool_), delay <= horizon))))

    done, steps = np.empty((FLOOR.runs, count)), np.arange(len(jobs.steps.function))
    for k, pace in enumerate(_paces().take(steps, axis=1, mode="wrap")):
        moved, included = futures[k % len(futures)]
        records = run(shop.arrays, moved, floor.start, NO_LUCK._replace(pace=pace), included)
        done[k] = records.done[:count]
    return done


def _entries(calendar: Calendar, seen: History, now: float) -> Floats:
    """Working minutes at which the loop may be entered. It runs from the first of them to now."""
    known = now - seen.begins
    if known >= DAY_MINUTES:
        back = np.arange(min(FLOOR.arrival_days, known // DAY_MINUTES), 0, -1) * DAY_MINUTES
    elif np.isfinite(seen.cut):  # a shop so busy that its recent jobs span less than a day
        back = np.linspace(known, 0, FLOOR.futures, endpoint=False)
    else:
        return np.empty(0)
    entries = calendar.working(now - back)
    entries = np.unique(entries[calendar.working(now - back + DAY_MINUTES) > entries])
    return entries[entries < calendar.working(now) - 1][: FLOOR.futures]


@cache
def _paces() -> Floats:
    """[run, step]: factors on step times. They are fixed, so that a forecast can be repeated."""
    luck = np.random.default_rng(0).standard_normal((FLOOR.runs // 2, _DRAWS))
    return factors(np.concatenate([luck, -luck]), np.array(FLOOR.run_variability))
