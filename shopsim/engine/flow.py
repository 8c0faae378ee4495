"""A job's way from step to step."""

import numpy as np

from shopsim.arrays import INSTANT, NONE
from shopsim.engine.clocks import clock_at, working_at
from shopsim.engine.dispatch import (
    Choice,
    begin_step,
    free_operator,
    is_able,
    minutes_on,
    rank_in_queue,
    set_operator_free,
    wake,
)
from shopsim.engine.indexing import part
from shopsim.engine.queues import join_queue
from shopsim.engine.state import State
from shopsim.engine.stops import work_so_far


@part
def resume(state: State, job: int, now: float) -> bool:
    """Goes on with a step that is under way at the start, if its machine can."""
    given, rows, own = state.given, state.shop.capabilities, state.jobs[job]
    machine, step, began = given.machine[job], own.step, min(given.started[job], now)
    if machine == NONE or step == given.steps.first_step[job + 1]:
        return False
    own.timed = given.steps.run_minutes[step] >= 0
    for place in range(rows.first_of_machine[machine], rows.first_of_machine[machine + 1]):
        row = rows.by_machine[place]
        if rows.function[row] != given.steps.function[step] or not is_able(rows, row, own):
            continue
        if given.steps.lead_minutes[step] > 0 and _has_left_machine(state, job, row, began, now):
            return False
        if not state.machines[machine].free:
            return False
        operator = free_operator(state, rows.function[row], now)
        if operator == NONE and len(state.operator_free):
            return False
        begin_step(state, Choice(job, row, operator, 0.0), began, now)
        return True
    return False


@part
def _has_left_machine(state: State, job: int, row: int, began: float, now: float) -> bool:
    """A step whose time on its machine is over by now has been in its lead time since."""
    own, machine = state.jobs[job], state.shop.capabilities.machine[row]
    minutes = minutes_on(state, own.step, row)
    ended, minutes_left = work_so_far(state.shop.stops, machine, began, minutes, now)
    if minutes_left > 0:
        return False
    own.worked, own.machine = True, machine
    own.clock = max(own.clock, clock_at(state.shop.calendar, ended))
    state.records.machine[own.step], state.records.start[own.step] = machine, began
    return True


@part
def end_step(state: State, job: int) -> None:
    """The step's time on its machine is over."""
    step = state.jobs[job].step
    state.jobs[job].worked, state.jobs[job].closed_minutes = True, 0.0
    release_machine(state, state.records.machine[step])
    if state.records.operator[step] != NONE:
        release_operator(state, state.records.operator[step])


@part
def release_machine(state: State, machine: int) -> None:
    state.machines[machine].free = True
    wake(state.machines, state.woken, state.counts, machine)


@part
def release_operator(state: State, operator: int) -> None:
    """Wakes the machines that had work and lacked hands."""
    set_operator_free(state, operator, True)
    rows, queues = state.shop.capabilities, state.queues
    for function in range(len(state.hands)):
        if not state.shop.skilled[operator, function]:
            continue
        any_cell = state.shop.leave_busy_cell or queues[len(rows.machine) + function].head != NONE
        for row in range(rows.first_of_function[function], rows.first_of_function[function + 1]):
            if any_cell or queues[state.cell_queue[row]].head != NONE:
                wake(state.machines, state.woken, state.counts, rows.machine[row])


@part
def _pass_lead_time(state: State, job: int, time: float, now: float) -> float:
    """Returns when the job is back. If that was to be before the run, it is back as it starts."""
    calendar, own = state.shop.calendar, state.jobs[job]
    leaves = state.records.lead_from[own.step] = max(own.clock, clock_at(calendar, time))
    own.clock = max(leaves + state.given.steps.lead_minutes[own.step], state.counts[0].start_clock)
    back = max(working_at(calendar, own.clock), now)
    own.closed_minutes = np.rint(max(0.0, own.clock - clock_at(calendar, back)) * 1e4) / 1e4
    return back


@part
def send_on(state: State, job: int, time: float, now: float) -> float:
    """Picks the queue of the job's next step. Returns when it gets there: never, if it is done.

    Lead time needs nothing of the shop, so it passes here, with no event.
    """
    given, rows, own = state.given, state.shop.capabilities, state.jobs[job]
    after_last, ended = given.steps.first_step[job + 1], now
    while own.step < after_last and (own.worked or given.steps.function[own.step] == NONE):
        if not own.worked:
            state.records.start[own.step] = ended
        if given.steps.lead_minutes[own.step] > 0:
            time = ended = _pass_lead_time(state, job, time, now)
        state.records.end[own.step] = ended
        own.step, own.worked = own.step + 1, False
    if own.step == after_last:
        state.records.done[job] = ended
        state.records.back_clock[job] = max(own.clock, state.counts[0].start_clock)
        return np.inf

    function = given.steps.function[own.step]
    wait_factor = state.luck.wait[own.step] if len(state.luck.wait) else 1.0
    time += float(given.wait_minutes[own.step] * wait_factor)
    own.queue, own.timed = len(rows.machine) + function, given.steps.run_minutes[own.step] >= 0
    if own.machine != NONE:
        cell = state.shop.cell[own.machine]
        for row in range(rows.first_of_function[function], rows.first_of_function[function + 1]):
            if (state.shop.cell[rows.machine[row]] == cell) & is_able(rows, row, own):
                own.queue = state.cell_queue[row]
                break
        else:
            time += state.shop.move_minutes
            state.records.moves[job] += 1
    if time > ended + INSTANT:
        own.closed_minutes = 0.0
    return time


@part
def _first_free_row(state: State, job: int) -> int:
    """Of the machines that serve the job's queue."""
    rows, own = state.shop.capabilities, state.jobs[job]
    function, any_cell = state.given.steps.function[own.step], own.queue >= len(rows.machine)
    for row in range(rows.first_of_function[function], rows.first_of_function[function + 1]):
        serves = (any_cell | (state.cell_queue[row] == own.queue)) & is_able(rows, row, own)
        if state.machines[rows.machine[row]].free & serves:
            return row
    return NONE


@part
def reach_queue(state: State, job: int, since: float, now: float, may_start: bool) -> None:
    """With `may_start`, nothing more happens at this instant and machines need no operator."""
    rows, own = state.shop.capabilities, state.jobs[job]
    first_free = _first_free_row(state, job)
    if may_start and first_free != NONE:
        machine = state.machines[rows.machine[first_free]]
        if not machine.woken and machine.clear_until > now + INSTANT:
            # A short cut to what `dispatch` would do: an idle machine has no other job to choose.
            begin_step(state, Choice(job, first_free, NONE, 0.0), now, now)
            return

    own.since = since
    rank_in_queue(state, job)
    join_queue(state.queues, state.jobs, job)

    if first_free != NONE or state.shop.leave_busy_cell:
        function = state.given.steps.function[own.step]
        any_cell = own.queue >= len(rows.machine) or state.shop.leave_busy_cell
        for row in range(rows.first_of_function[function], rows.first_of_function[function + 1]):
            if any_cell or state.cell_queue[row] == own.queue:
                wake(state.machines, state.woken, state.counts, rows.machine[row])
