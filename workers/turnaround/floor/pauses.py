"""A paused job keeps what was done of it, and holds no machine until it goes on."""

from datetime import timedelta
from typing import NamedTuple, Self

import numpy as np

from shopsim.arrays import INSTANT, NONE, Flags, Floats, Ints
from shopsim.calendars import Calendar
from shopsim.jobs import JobQueue
from shopsim.shop import Shop
from shopsim.steps import StepTable
from shopsim.timing import quickest_minutes
from workers.turnaround.floor.history import History
from workers.turnaround.floor.tuning import FLOOR


class Holds(NamedTuple):
    """For each of some stretches of jobs: all of its pauses, taken as one."""

    # The working minute that its work had reached, had there been no earlier pause; or infinite.
    stopped: Floats
    resumed: Floats  # the clock minute, past or expected, at which it goes on; or minus infinity

    @classmethod
    def of(
        cls, calendar: Calendar, seen: History, job: Ints, since: Floats, until: Floats, now: float
    ) -> Self:
        """Of the pauses of each `job` of `seen` between two clock minutes."""
        stopped, resumed = np.full(len(job), np.inf), np.full(len(job), -np.inf)
        lost, rows = np.zeros(len(job)), seen.jobs.row[job]
        far_off = now + FLOOR.open_ended_pause / timedelta(minutes=1)
        for row, begin, *ends in zip(*seen.pauses, strict=True):
            end = far_off if np.isinf(min(ends)) else max(begin, min(ends))
            own = (rows == row) & (since < end) & (begin < until)
            paused = calendar.working(np.maximum(begin, since[own]))
            stopped[own], resumed[own] = paused - lost[own], end
            lost[own] += calendar.working(float(end)) - paused
        return cls(stopped, resumed)

    @property
    def is_held(self) -> Flags:
        return np.isfinite(self.resumed)


def part_of(steps: StepTable, share: Floats) -> StepTable:
    """This share of each step's time on its machine. With none of it, it needs no machine."""
    part = steps.with_units_left(steps.quantity * share)
    return part._replace(function=np.where(share > 0, steps.function, NONE))


def share_done(start: Floats, minutes: Floats, stopped: Floats) -> Floats:
    """Of steps that begin at the working minute `start` and take so long."""
    return np.clip(np.nan_to_num((stopped - start) / np.maximum(minutes, INSTANT)), 0, 1)


def with_pauses(shop: Shop, seen: History, queue: JobQueue, now: float) -> JobQueue:
    """The open jobs of `seen`, in which a step that was paused goes on from the pause's end."""
    if not len(seen.pauses.row) or not len(queue.steps.function):
        return queue
    calendar, steps, since = shop.calendar, queue.steps, queue.started_clock
    open_jobs = np.flatnonzero(seen.is_open)
    holds = Holds.of(calendar, seen, open_jobs, since, np.full(len(since), np.inf), now)
    at_work = (queue.machine != NONE) | (since > queue.ready_clock)
    held = np.flatnonzero(holds.is_held & (np.diff(steps.first_step) > 0))
    step, start = steps.first_step[held], calendar.working(since[held])
    minutes = quickest_minutes(shop.arrays.capabilities, steps)[step]
    left = np.ones(len(steps.function))
    left[step] -= at_work[held] * share_done(start, minutes, holds.stopped[held])
    # A vendor that had the job by then has gone on.
    is_away = (steps.function[step] == NONE) | (left[step] == 0)
    is_away &= (steps.lead_minutes[step] > 0) & (since[held] < now)
    back = np.maximum(since[held], calendar.clock(start + minutes)) + steps.lead_minutes[step]
    lead_minutes = steps.lead_minutes.copy()
    lead_minutes[step[is_away]] = np.maximum(back - holds.resumed[held], INSTANT)[is_away]
    rest = part_of(steps, left)._replace(lead_minutes=lead_minutes)

    # The wait counts as one for a release, which takes no margin.
    release = np.maximum(queue.terms.release_clock, holds.resumed)
    stands, goes_on = holds.resumed > now, holds.is_held & (holds.resumed <= now)
    return queue._replace(
        steps=rest,
        terms=queue.terms._replace(release_clock=release),
        last_machine=np.where(stands & at_work, queue.machine, queue.last_machine),
        machine=np.where(stands, NONE, queue.machine),
        started_clock=np.select(
            [stands, goes_on & at_work], [queue.ready_clock, holds.resumed], since
        ),
    )
