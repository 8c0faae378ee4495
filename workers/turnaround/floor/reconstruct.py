"""Works out from a shop's history which step each open job is at, and what each machine is doing.

A shop that reports its steps says so itself. For one that reports only arrivals and completions,
the recent jobs are simulated again, fitted to what really finished and when.
"""

import numpy as np

from shopsim.arrays import NONE, Capabilities, Flags, Floats, Ints, Start
from shopsim.compiling import kernel
from shopsim.jobs import idle_start
from shopsim.progress import FloorState, StepsSoFar, remaining_work, with_steps_in_hand
from shopsim.shop import Shop
from workers.turnaround.floor.history import History
from workers.turnaround.floor.replay import Past
from workers.turnaround.floor.tuning import FLOOR


def read_floor(shop: Shop, seen: History, now: float) -> FloorState:
    """The floor at the clock minute `now`, from what was `seen` by then."""
    if not _reports_steps(seen):
        seen = seen.at(now, FLOOR.replayed_jobs)
        progress, start = _inferred_progress(shop, seen, now)
        return FloorState(remaining_work(seen.as_arrived(shop), seen.is_open, progress), start)
    progress, start = _reported_progress(shop, seen, now)
    queue = remaining_work(seen.as_arrived(shop), seen.is_open, progress)
    return with_steps_in_hand(shop, FloorState(queue, start))


def _reports_steps(seen: History) -> bool:
    reported = np.isfinite(seen.reports.reported)
    expected = seen.jobs.finished[seen.job_of_step]
    expected[seen.steps.first_step[1:] - 1] = False  # a completion may stand for the last step
    if not expected.any():
        return bool(reported.any() or np.isfinite(seen.reports.started).any())
    return bool(reported[expected].mean() >= FLOOR.reported_share)


def _reported_progress(shop: Shop, seen: History, now: float) -> tuple[StepsSoFar, Start]:
    said, ends, function = seen.reports, seen.reported_ends(), seen.steps_in(shop).function
    start = idle_start(shop, shop.calendar.working(now))
    free_clock, start.last_function[:] = _last_steps(shop, ends, function, said.reported_on)
    if (said.started_on == NONE).all():  # a shop that reports starts has begun no other step
        start.free_at[:] = shop.calendar.working(free_clock)
    # What is left of a step counts from its latest report, and its setup is over.
    part_done = np.isfinite(said.reported) & np.isinf(ends) & seen.is_open[seen.job_of_step]
    set_up = part_done & (said.started_on != NONE)
    start.last_function[said.started_on[set_up]] = function[set_up]
    started = np.where(part_done, said.reported, said.started)
    units_left = np.where(part_done, said.units_left, seen.steps.quantity)
    return StepsSoFar(ends, said.reported_on, started, said.started_on, units_left), start


def _inferred_progress(shop: Shop, seen: History, now: float) -> tuple[StepsSoFar, Start]:
    past = Past.of(shop, seen, now)
    replay, pace = past.refit(shop.arrays, FLOOR.fitting_rounds)

    def clock(working: Floats, known: Flags) -> Floats:
        return np.where(known, shop.calendar.clock(np.fmin(working, past.now)), np.inf)

    ended = clock(replay.end, replay.end <= past.now)
    start = idle_start(shop, past.now)
    _, start.last_function[:] = _last_steps(shop, ended, past.jobs.steps.function, replay.machine)
    ended[past.open_last_steps] = np.inf
    reported = seen.reported_ends()
    ended = np.where(np.isfinite(reported), reported, ended)
    # The forecast runs at the planned pace, so a slow step counts as having begun later.
    started = clock(past.now - (past.now - replay.start) / pace, replay.start < past.now)
    return StepsSoFar(ended, replay.machine, started, replay.machine, seen.steps.quantity), start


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
