"""A job's way from step to step."""

import numpy as np

from shopsim.arrays import INSTANT, NONE
from shopsim.engine.dispatch import (
    Choice,
    begin_step,
    free_operator,
    set_operator_free,
    urgency,
    wake,
)
from shopsim.engine.indexing import part
from shopsim.engine.queues import join_queue
from shopsim.engine.state import State


@part
def resume(state: State, job: int, now: float) -> bool:
    """Goes on with a step that is under way at the start, if its machine can."""
    given, rows = state.given, state.shop.capabilities
    machine, step, end = given.machine[job], state.jobs[job].step, given.steps.first_step[job + 1]
    if machine == NONE or step == end or not state.machines[machine].free:
        return False
    for place in range(rows.first_of_machine[machine], rows.first_of_machine[machine + 1]):
        row = rows.by_machine[place]
        if rows.function[row] == given.steps.function[step]:
            operator = free_operator(state, rows.function[row], now)
            if operator == NONE and len(state.operator_free):
                return False
            begin_step(state, Choice(job, row, operator, 0.0), min(given.started[job], now), now)
            return True
    return False


@part
def end_step(state: State, job: int, now: float) -> None:
    step = state.jobs[job].step
    state.jobs[job].step += 1
    state.records.end[step] = now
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
def send_on(state: State, job: int, time: float, now: float) -> float:
    """Picks the queue of the job's next step. Returns when it gets there: never, if it is done."""
    given, rows, own = state.given, state.shop.capabilities, state.jobs[job]
    while own.step < given.steps.first_step[job + 1] and given.steps.function[own.step] == NONE:
        state.records.start[own.step] = state.records.end[own.step] = now
        own.step += 1
    if own.step == given.steps.first_step[job + 1]:
        state.records.done[job] = now
        return np.inf

    function = given.steps.function[own.step]
    wait_factor = state.luck.wait[own.step] if len(state.luck.wait) else 1.0
    time += float(given.wait_minutes[own.step] * wait_factor)
    own.queue = len(rows.machine) + function
    if own.machine != NONE:
        for row in range(rows.first_of_function[function], rows.first_of_function[function + 1]):
            if state.shop.cell[rows.machine[row]] == state.shop.cell[own.machine]:
                own.queue = row
                break
        else:
            time += state.shop.move_minutes
            state.records.moves[job] += 1
    return time


@part
def _first_free_row(state: State, job: int) -> int:
    """Of the machines that serve the job's queue."""
    rows, own = state.shop.capabilities, state.jobs[job]
    function, any_cell = state.given.steps.function[own.step], own.queue >= len(rows.machine)
    for row in range(rows.first_of_function[function], rows.first_of_function[function + 1]):
        if state.machines[rows.machine[row]].free & (
            any_cell | (state.cell_queue[row] == own.queue)
        ):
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

    own.since, own.urgency = since, urgency(state, job)
    join_queue(state.queues, state.jobs, job)

    if first_free != NONE or state.shop.leave_busy_cell:
        function = state.given.steps.function[own.step]
        any_cell = own.queue >= len(rows.machine) or state.shop.leave_busy_cell
        for row in range(rows.first_of_function[function], rows.first_of_function[function + 1]):
            if any_cell or state.cell_queue[row] == own.queue:
                wake(state.machines, state.woken, state.counts, rows.machine[row])
