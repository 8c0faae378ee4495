"""The jobs that a shop can expect, taken from those that came on earlier days."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import cache

import numpy as np

from messages.job import Job
from shopsim.arrays import FIFO, NO_LUCK, Floats, JobArrays
from shopsim.calendars import DAY_MINUTES, Calendar, to_minutes, to_time
from shopsim.engine import run
from shopsim.luck import factors
from shopsim.progress import FloorState
from shopsim.shop import Shop
from workers.turnaround.floor.history import History
from workers.turnaround.floor.tuning import FLOOR

_WEEK_MINUTES = 7 * DAY_MINUTES
_DRAWS = 4_099  # a prime, so that jobs of equal length do not meet the same luck again


def expected_walk_ins(past: Sequence[Job], now: datetime, calendar: Calendar) -> list[list[Job]]:
    """Samples of the walk-ins to come, for routing. Each is a stretch of `past`, which is sorted
    by arrival, moved on by working time so that it starts `now`."""
    if not past:
        return []
    clock, today = to_minutes(now), calendar.working_at(now)
    horizon = _walk_in_weeks(past) * (calendar.working(clock + _WEEK_MINUTES) - today)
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


def _walk_in_weeks(past: Sequence[Job]) -> float:
    """Where jobs wait for releases and vendors, later walk-ins still meet a batch's work."""
    idle_hours = [
        max(0, ((job.release or job.arrival) - job.arrival) / timedelta(hours=1))
        + sum(step.lead_hours or 0 for step in job.steps[:-1])
        for job in past
    ]
    idle_weeks = 60 * float(np.quantile(idle_hours, FLOOR.walk_in_idle_share)) / _WEEK_MINUTES
    return min(FLOOR.walk_in_weeks + idle_weeks, FLOOR.longest_walk_in_weeks)


def _moved(jobs: Sequence[Job], minutes: float, calendar: Calendar) -> list[Job]:
    def later(times: list[datetime], *, starting: bool) -> list[datetime]:
        working = calendar.working(np.array([to_minutes(time) for time in times])) + minutes
        return list(map(to_time, calendar.clock(working, starting=starting).tolist()))

    arrivals = later([job.arrival for job in jobs], starting=True)
    releases = later([job.release or job.arrival for job in jobs], starting=True)
    dues = later([job.due or job.arrival for job in jobs], starting=False)
    return [
        job.model_copy(
            update={"arrival": arrival, "release": job.release and release, "due": job.due and due}
        )
        for job, arrival, release, due in zip(jobs, arrivals, releases, dues, strict=True)
    ]


def finishes_with_arrivals(
    shop: Shop, seen: History, floor: FloorState, now: float, alone: Floats, idle: Floats
) -> Floats:
    """[run, open job]: the working minute at which it is done, if later arrivals may overtake it.

    The last days' arrivals repeat in a loop, which each run enters on another day at this time of
    day. Without them a job takes the minutes `alone` and `idle`. A short past gives no runs.
    """
    calendar, count, moment = shop.calendar, len(alone), floor.start.now
    # Work that comes back in some weeks meets the arrivals of all those weeks.
    idle_weeks = (calendar.clock(moment + idle.max()) - now) / _WEEK_MINUTES if idle.any() else 0
    days = FLOOR.arrival_days + 7 * math.ceil(max(0, idle_weeks))
    entries = _entries(calendar, seen, now, days)
    if not len(entries):
        return np.empty((0, count))
    arrivals, loop = calendar.working(seen.jobs.arrival), moment - entries[0]
    reach = FLOOR.fifo_horizon if shop.arrays.dispatch == FIFO else FLOOR.horizon
    has_ranks = np.ptp(seen.terms.priority) > 0
    horizon = (idle + alone * (FLOOR.horizon if has_ranks else reach)).max()
    laps = min(1 + int(idle.max() // loop), FLOOR.most_laps)
    on_loop = np.flatnonzero(seen.is_demand & (arrivals > entries[0]) & (arrivals <= moment))
    lap, on_loop = np.arange(laps).repeat(len(on_loop)), np.tile(on_loop, laps)
    jobs = floor.queue.join(seen.as_arrived(shop).take(on_loop)).compile(shop)

    futures = []
    for entry in entries:
        # A job that came at the very minute of the entry stands for one that has just come.
        delay = loop - np.round(entry - arrivals[on_loop], 3) % loop + lap * loop
        shift = np.concatenate((np.zeros(count), moment + delay - arrivals[on_loop]))
        included = np.concatenate((np.ones(count, np.bool_), delay <= horizon))
        futures.append((_shifted(calendar, jobs, shift), included))

    done, steps = np.empty((FLOOR.runs, count)), np.arange(len(jobs.steps.function))
    for k, pace in enumerate(_paces().take(steps, axis=1, mode="wrap")):
        moved, included = futures[k % len(futures)]
        records = run(shop.arrays, moved, floor.start, NO_LUCK._replace(pace=pace), included)
        done[k] = records.done[:count]
    return done


def _shifted(calendar: Calendar, jobs: JobArrays, minutes: Floats) -> JobArrays:
    """Each job so many working minutes later, with its release and its due time."""
    ready, due = jobs.ready + minutes, jobs.due + minutes
    earliest = np.where(minutes != 0, calendar.clock(ready), jobs.earliest_clock)
    # Due times that were moved by working time can only be compared in it.
    return jobs._replace(
        ready=ready,
        earliest_clock=earliest,
        started=jobs.started + minutes,
        due=due,
        terms=jobs.terms._replace(due_clock=due.round(2)),
        by_ready=ready.argsort(kind="stable"),
    )


def _entries(calendar: Calendar, seen: History, now: float, days: int) -> Floats:
    """Working minutes at which the loop may be entered. It runs from the first of them to now."""
    known = now - seen.begins
    if known >= DAY_MINUTES:
        back = np.arange(min(days, known // DAY_MINUTES), 0, -1) * DAY_MINUTES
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
