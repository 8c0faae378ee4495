"""A job's way from step to step."""

import numpy as np

from shopsim.arrays import EDD, NONE, SPT
from shopsim.compiling import inlined
from shopsim.engine.dispatch import Choice, begin_step, free_operator, wake
from shopsim.engine.heaps import join_queue
from shopsim.engine.state import State


@inlined
def resume(state: State, job: int, now: float) -> bool:
    """Goes on with a step that is under way at the start, if its machine can."""
    given, rows = state.given, state.shop.capabilities
    machine, step = given.machine[job], given.first_step[job]
    if machine == NONE or step == given.first_step[job + 1] or not state.machines[machine].free:
        return False
    for place in range(rows.first_of_machine[machine], rows.first_of_machine[machine + 1]):
        row = rows.by_machine[place]
        if rows.function[row] == given.function[step]:
            operator = free_operator(state, rows.function[row], now)
            if operator == NONE and len(state.operator_free):
                return False
            begin_step(state, Choice(job, row, operator, 0.0), min(given.started[job], now), now)
            return True
    return False


@inlined
def end_step(state: State, job: int, now: float) -> None:
    step = state.jobs[job].step
    state.jobs[job].step += 1
    state.records.end[step] = now
    release_machine(state, state.records.machine[step])
    if state.records.operator[step] != NONE:
        release_operator(state, state.records.operator[step])


@inlined
def release_machine(state: State, machine: int) -> None:
    state.machines[machine].free = True
    wake(state.machines, state.woken, state.counts, machine)


@inlined
def release_operator(state: State, operator: int) -> None:
    state.operator_free[operator] = True
    rows = state.shop.capabilities
    for function in range(len(rows.first_of_function) - 1):
        if state.shop.skilled[operator, function]:
            for row in range(
                rows.first_of_function[function], rows.first_of_function[function + 1]
            ):
                wake(state.machines, state.woken, state.counts, rows.machine[row])


@inlined
def send_on(state: State, job: int, time: float, now: float) -> float:
    """Picks the queue of the job's next step. Returns when it gets there: never, if it is done."""
    given, rows, own = state.given, state.shop.capabilities, state.jobs[job]
    while own.step < given.first_step[job + 1] and given.function[own.step] == NONE:
        state.records.start[own.step] = state.records.end[own.step] = now
        own.step += 1
    if own.step == given.first_step[job + 1]:
        state.records.done[job] = now
        return np.inf

    function = given.function[own.step]
    time += given.wait_minutes[own.step] * (
        state.luck.wait[own.step] if len(state.luck.wait) else 1
    )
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


@inlined
def enqueue(state: State, job: int, since: float) -> None:
    rows, own = state.shop.capabilities, state.jobs[job]
    own.since, own.urgency = since, 0.0
    if state.shop.dispatch == EDD:
        own.urgency = state.given.due_clock[job]
    elif state.shop.dispatch == SPT:
        own.urgency = state.given.quantity[own.step]
    join_queue(state.queues, state.jobs, job)

    function = state.given.function[own.step]
    any_cell = own.queue >= len(rows.machine) or state.shop.leave_busy_cell
    for row in range(rows.first_of_function[function], rows.first_of_function[function + 1]):
        if any_cell or state.cell_queue[row] == own.queue:
            wake(state.machines, state.woken, state.counts, rows.machine[row])
