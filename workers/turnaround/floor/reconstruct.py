"""Where the open jobs stand, as the simulator needs to know it.

A shop that reports its steps says so itself. For one that reports only arrivals and completions,
the recent jobs are simulated again, fitted to what really finished and when.
"""

from typing import NamedTuple, Self

import numpy as np

from shopsim.arrays import (
    ALL_JOBS,
    NO_LUCK,
    NONE,
    Capabilities,
    Flags,
    Floats,
    Ints,
    JobArrays,
    Start,
)
from shopsim.compiling import kernel
from shopsim.engine import run
from shopsim.jobs import idle_start, job_arrays
from shopsim.shop import Shop
from workers.turnaround.floor.history import History, steps_of
from workers.turnaround.floor.replay import Past, reported_ends, simulated_functions

_REPORTED_SHARE = 0.9
_REPLAYED_JOBS = 130
_FITTING_ROUNDS = 4
_ENDLESS = 1e3


class Queue(NamedTuple):
    """Jobs with only the steps that they have still to do, as `job_arrays` takes them."""

    first_step: Ints
    function: Ints
    quantity: Floats
    ready_clock: Floats
    due_clock: Floats
    under_way: Flags
    last_machine: Ints
    machine: Ints
    started_clock: Floats

    @classmethod
    def untouched(cls, shop: Shop, history: History) -> Self:
        """Every job as it arrives."""
        jobs, nowhere = history.jobs, np.full(len(history), NONE)
        function, begun = simulated_functions(shop, history), np.zeros(len(history), np.bool_)
        return cls(
            history.first_step,
            function,
            history.steps.quantity,
            jobs.arrival,
            jobs.due,
            begun,
            nowhere,
            nowhere,
            jobs.arrival,
        )

    def joined(self, others: "Queue") -> "Queue":
        later = others._replace(first_step=others.first_step[1:] + self.first_step[-1])
        return Queue._make(map(np.concatenate, zip(self, later, strict=True)))

    def take(self, chosen: Ints) -> "Queue":
        first_step, steps = steps_of(self.first_step, chosen)
        by_job = (column[chosen] for column in self[3:])
        return Queue._make([first_step, self.function[steps], self.quantity[steps], *by_job])

    def compile(self, shop: Shop) -> JobArrays:
        return job_arrays(shop, **self._asdict())


class FloorState(NamedTuple):
    queue: Queue  # the open jobs, in the history's order
    start: Start

    def with_outages(self, back_at: Floats) -> Self:
        """`back_at` has a working minute for each machine; the past for one that works."""
        free_at = np.where(back_at > self.start.now, back_at, self.start.free_at)
        return self._replace(start=self.start._replace(free_at=free_at))


class _Progress(NamedTuple):
    """For each step of a history. Times are clock minutes."""

    ended: Floats
    ended_on: Ints
    started: Floats
    started_on: Ints
    units_left: Floats


def read_floor(shop: Shop, seen: History, now: float) -> FloorState:
    """The floor at the clock minute `now`, from what was `seen` by then."""
    if not _reports_steps(seen):
        seen = seen.at(now, _REPLAYED_JOBS)
        progress, start = _inferred_progress(shop, seen, now)
        return FloorState(_queue(shop, seen, progress), start)
    progress, start = _reported_progress(shop, seen, now)
    return _with_steps_in_hand(shop, FloorState(_queue(shop, seen, progress), start))


def _with_steps_in_hand(shop: Shop, floor: FloorState) -> FloorState:
    """Gives each machine the step that it would have taken when it last became free."""
    queue, start = floor
    waiting = np.flatnonzero((np.diff(queue.first_step) > 0) & (queue.machine == NONE))
    if not len(waiting) or (start.free_at == start.now).all():
        return floor
    current = queue.first_step[waiting]
    heads = queue.take(waiting)._replace(
        first_step=np.arange(len(waiting) + 1),
        function=queue.function[current],
        quantity=queue.quantity[current],
    )
    jobs = heads.compile(shop)
    begin = min(jobs.ready.min(), start.now)
    # No step has been reported as done since, so each machine gets no further than one.
    endless = NO_LUCK._replace(pace=np.full(len(waiting), _ENDLESS))
    taken = run(
        shop.arrays,
        jobs,
        start._replace(now=begin, free_at=np.maximum(start.free_at, begin)),
        endless,
        ALL_JOBS,
    )
    in_hand = taken.start < start.now
    queue.machine[waiting[in_hand]] = taken.machine[in_hand]
    queue.started_clock[waiting[in_hand]] = shop.calendar.clock(taken.start[in_hand])
    queue.under_way[waiting[in_hand]] = False
    return FloorState(queue, start._replace(free_at=np.full(len(start.free_at), start.now)))


def _reports_steps(seen: History) -> bool:
    reported = np.isfinite(seen.steps.reported)
    expected = seen.jobs.finished[seen.job_of_step]
    expected[seen.first_step[1:] - 1] = False  # the job's completion may stand for its last step
    if not expected.any():
        return bool(reported.any() or np.isfinite(seen.steps.started).any())
    return bool(reported[expected].mean() >= _REPORTED_SHARE)


def _reported_progress(shop: Shop, seen: History, now: float) -> tuple[_Progress, Start]:
    steps, ends, function = seen.steps, reported_ends(seen), simulated_functions(shop, seen)
    start = idle_start(shop, shop.calendar.working(now))
    free_clock, start.last_function[:] = _last_steps(shop, ends, function, steps.reported_on)
    if (steps.started_on == NONE).all():  # else a step that has not said so has not begun
        start.free_at[:] = shop.calendar.working(free_clock)
    # What is left of a step counts from its latest report, and its setup is over.
    part_done = np.isfinite(steps.reported) & np.isinf(ends) & seen.is_open[seen.job_of_step]
    set_up = part_done & (steps.started_on != NONE)
    start.last_function[steps.started_on[set_up]] = function[set_up]
    started = np.where(part_done, steps.reported, steps.started)
    units_left = np.where(part_done, steps.units_left, steps.quantity)
    return _Progress(ends, steps.reported_on, started, steps.started_on, units_left), start


def _inferred_progress(shop: Shop, seen: History, now: float) -> tuple[_Progress, Start]:
    past = Past.of(shop, seen, now)
    replay, pace = past.refit(shop.arrays, _FITTING_ROUNDS)

    def clock(working: Floats, known: Flags) -> Floats:
        return np.where(known, shop.calendar.clock(np.fmin(working, past.now)), np.inf)

    ended = clock(replay.end, replay.end <= past.now)
    start = idle_start(shop, past.now)
    _, start.last_function[:] = _last_steps(shop, ended, past.jobs.function, replay.machine)
    ended[past.open_last_steps] = np.inf
    reported = reported_ends(seen)
    ended = np.where(np.isfinite(reported), reported, ended)
    # The forecast runs at the planned pace, so a slow step counts as having begun later.
    started = clock(past.now - (past.now - replay.start) / pace, replay.start < past.now)
    return _Progress(ended, replay.machine, started, replay.machine, seen.steps.quantity), start


def _queue(shop: Shop, seen: History, progress: _Progress) -> Queue:
    is_open = seen.is_open
    to_do = np.isinf(progress.ended) & is_open[seen.job_of_step]
    first, after_last = seen.first_step[:-1][is_open], seen.first_step[1:][is_open]
    before = np.append(0, to_do.cumsum())
    # A job with no step left is about to be reported as finished.
    has_work = before[after_last] > before[first]
    current = np.where(has_work, np.append(np.flatnonzero(to_do), 0)[before[first]], after_last)
    begun = current > first
    ready = np.where(begun, progress.ended[current - 1], seen.jobs.arrival[is_open])
    current = np.minimum(current, after_last - 1)
    at_work = has_work & np.isfinite(progress.started[current])
    return Queue(
        np.append(0, before[after_last]),
        simulated_functions(shop, seen)[to_do],
        progress.units_left[to_do],
        ready,
        seen.jobs.due[is_open],
        begun & ~at_work,
        np.where(begun, progress.ended_on[current - 1], NONE),
        np.where(at_work, progress.started_on[current], NONE),
        np.where(at_work, progress.started[current], ready),
    )


def _last_steps(shop: Shop, ends: Floats, function: Ints, machine: Ints) -> tuple[Floats, Ints]:
    """When each machine last ended a step, and of which function."""
    ended = np.flatnonzero(np.isfinite(ends) & (function != NONE))
    latest_first = ended[np.argsort(-ends[ended], kind="stable")]
    return _claim_steps(shop.arrays.capabilities, latest_first, ends, function, machine)


@kernel
def _claim_steps(
    rows: Capabilities, latest_first: Ints, ends: Floats, function: Ints, machine: Ints
) -> tuple[Floats, Ints]:
    """A step that names no machine is put down to an able one that has no later step."""
    count = len(rows.first_of_machine) - 1
    free_at, last_function = np.zeros(count), np.full(count, NONE)
    for step in latest_first:
        own = function[step]
        for row in range(rows.first_of_function[own], rows.first_of_function[own + 1]):
            able = rows.machine[row]
            if last_function[able] == NONE and (machine[step] == NONE or machine[step] == able):
                free_at[able], last_function[able] = ends[step], own
                break
    return free_at, last_function
