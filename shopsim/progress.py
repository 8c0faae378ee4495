"""From how far each step has got to where a forecast starts. Every forecast comes through here."""

from collections.abc import Mapping
from datetime import datetime
from typing import NamedTuple, Self

import numpy as np

from shopsim.arrays import ALL_JOBS, NO_LUCK, NONE, Flags, Floats, Ints, Start
from shopsim.engine import run
from shopsim.jobs import JobQueue
from shopsim.shop import Shop

_ENDLESS_PACE = 1e3


class StepsSoFar(NamedTuple):
    """A value for each step. Times are clock minutes, and infinite for what has not happened."""

    ended: Floats
    ended_on: Ints  # a machine, or NONE
    started: Floats  # the work on `units_left` counts from then
    started_on: Ints
    units_left: Floats


class FloorState(NamedTuple):
    """A shop's open jobs and its machines at one moment."""

    queue: JobQueue
    start: Start

    def with_outages(self, back_at: Floats) -> Self:
        """`back_at` is the working minute at which each machine works again, or any past one."""
        free_at = np.where(back_at > self.start.now, back_at, self.start.free_at)
        return self._replace(start=self.start._replace(free_at=free_at))


def back_at(shop: Shop, down_until: Mapping[str, datetime]) -> Floats:
    """For `with_outages`. A machine that the profile lacks is ignored."""
    times = (down_until.get(machine) for machine in shop.machine_index)
    return np.array([shop.calendar.working_at(time) if time else -np.inf for time in times])


def remaining_work(arrived: JobQueue, is_open: Flags, progress: StepsSoFar) -> JobQueue:
    """Of jobs as they `arrived`: the open ones, each cut down to what it has still to do."""
    steps = arrived.steps.with_units_left(progress.units_left)
    to_do = np.isinf(progress.ended) & is_open.repeat(np.diff(steps.first_step))
    first, after_last = steps.first_step[:-1][is_open], steps.first_step[1:][is_open]
    before, left = np.append(0, to_do.cumsum()), np.flatnonzero(to_do)
    # A job with no step left is about to be reported as finished.
    has_work = before[after_last] > before[first]
    current = np.where(has_work, np.append(left, 0)[before[first]], after_last)
    begun = current > first
    ready = np.where(begun, progress.ended[current - 1], arrived.ready_clock[is_open])
    current = np.minimum(current, after_last - 1)
    at_work = has_work & np.isfinite(progress.started[current])
    # A step that is all lead time leaves its job's cell as it was, and a part of it that comes
    # back does not start the vendor's clock again.
    is_away = (steps.function == NONE) & (steps.lead_minutes > 0)
    at_work &= ~(is_away & steps.part_done)[current]
    in_shop = np.maximum.accumulate(np.where(is_away, NONE, np.arange(len(is_away))))[current - 1]
    return JobQueue(
        steps.regroup(np.append(0, before[after_last]), left),
        arrived.terms.take(np.flatnonzero(is_open)),
        ready,
        begun & ~at_work,
        np.where(begun & (in_shop >= first), progress.ended_on[in_shop], NONE),
        np.where(at_work & ~is_away[current], progress.started_on[current], NONE),
        np.where(at_work, progress.started[current], ready),
    )


def with_steps_in_hand(shop: Shop, floor: FloorState) -> FloorState:
    """For a shop that reports no starts: gives each machine the waiting step that it would have
    taken when it last became free. It changes `floor.queue` in place."""
    queue, start = floor
    first_step = queue.steps.first_step
    waiting = np.flatnonzero((np.diff(first_step) > 0) & (queue.machine == NONE))
    if not len(waiting) or (start.free_at == start.now).all():
        return floor
    next_steps = queue.steps.regroup(np.arange(len(waiting) + 1), first_step[waiting])
    jobs = queue.take(waiting)._replace(steps=next_steps).compile(shop)
    begin = min(jobs.ready.min(), start.now)
    earlier = start._replace(now=begin, free_at=np.maximum(start.free_at, begin))
    # No step has been reported as done since, so each machine gets no further than one.
    endless = NO_LUCK._replace(pace=np.full(len(waiting), _ENDLESS_PACE))
    taken = run(shop.arrays, jobs, earlier, endless, ALL_JOBS)
    in_hand = (taken.start < start.now) & (taken.machine != NONE)
    queue.machine[waiting[in_hand]] = taken.machine[in_hand]
    # What is left of a step that was partly reported counts from that report.
    reported = np.where(queue.started_clock > queue.ready_clock, queue.started_clock, -np.inf)
    began = np.maximum(shop.calendar.clock(taken.start[in_hand]), reported[waiting[in_hand]])
    queue.started_clock[waiting[in_hand]] = began
    queue.under_way[waiting[in_hand]] = False
    return FloorState(queue, start._replace(free_at=np.full(len(start.free_at), start.now)))
