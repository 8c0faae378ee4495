"""Jobs that are yet to come, and may get ahead: the last days' arrivals, played again."""

from functools import cache

import numpy as np

from shopsim.arrays import FIFO, NO_LUCK, Floats
from shopsim.calendars import DAY_MINUTES, Calendar
from shopsim.engine import run
from shopsim.luck import factors
from shopsim.progress import FloorState
from shopsim.shop import Shop
from workers.turnaround.floor.history import History

_MOST_DAYS = 7
_FUTURES = 5
_RUNS = 10
_VARIABILITY = 0.25
_DRAWS = 4_099  # a prime, so that jobs of equal length do not meet the same luck again
# Arrivals are played for so many times as long as the jobs would take without them. Where the
# first to come is served first, a late arrival hardly gets ahead.
_HORIZON, _FIFO_HORIZON = 2.0, 0.8


def finishes_with_arrivals(
    shop: Shop, seen: History, floor: FloorState, now: float, minutes_alone: float
) -> Floats:
    """[run, open job]: working minutes of completion. With too short a past there are no runs.

    The last days form a loop, and each future enters it on another day, at this time of day.
    """
    calendar, count = shop.calendar, len(floor.queue.ready_clock)
    entries = _entries(calendar, seen, now)
    if not len(entries):
        return np.empty((0, count))
    moment, arrivals = floor.start.now, calendar.working(seen.jobs.arrival)
    loop = moment - entries[0]
    on_loop = np.flatnonzero(seen.is_example & (arrivals > entries[0]) & (arrivals <= moment))
    jobs = floor.queue.join(seen.as_arrived(shop).take(on_loop)).compile(shop)
    horizon = minutes_alone * (_FIFO_HORIZON if shop.arrays.dispatch == FIFO else _HORIZON)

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

    done, steps = np.empty((_RUNS, count)), np.arange(len(jobs.steps.function))
    for k, pace in enumerate(_paces().take(steps, axis=1, mode="wrap")):
        moved, included = futures[k % len(futures)]
        records = run(shop.arrays, moved, floor.start, NO_LUCK._replace(pace=pace), included)
        done[k] = records.done[:count]
    return done


def _entries(calendar: Calendar, seen: History, now: float) -> Floats:
    """Working minutes at which the loop may be entered. It runs from the first of them to now."""
    known = now - seen.begins
    if known >= DAY_MINUTES:
        back = np.arange(min(_MOST_DAYS, known // DAY_MINUTES), 0, -1) * DAY_MINUTES
    elif np.isfinite(seen.cut):  # a shop so busy that its recent jobs span less than a day
        back = np.linspace(known, 0, _FUTURES, endpoint=False)
    else:
        return np.empty(0)
    entries = calendar.working(now - back)
    entries = np.unique(entries[calendar.working(now - back + DAY_MINUTES) > entries])
    return entries[entries < calendar.working(now) - 1][:_FUTURES]


@cache
def _paces() -> Floats:
    """[run, step], in pairs of opposite luck. Always the same, and so is each forecast."""
    luck = np.random.default_rng(0).standard_normal((_RUNS // 2, _DRAWS))
    return factors(np.concatenate([luck, -luck]), np.array(_VARIABILITY))
