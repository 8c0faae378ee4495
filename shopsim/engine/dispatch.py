"""Free machines take waiting steps."""

from typing import NamedTuple

import numpy as np

from shopsim.arrays import EDD, INSTANT, NONE, SPT, Capabilities, Ints, Start
from shopsim.engine.agenda import schedule
from shopsim.engine.indexing import part
from shopsim.engine.queues import leave_queue, next_in_queue, waited_longer
from shopsim.engine.state import Records, State
from shopsim.engine.stops import machine_stop, planned_stop, span_of_work, work_so_far
from shopsim.steps import NO_FAMILY, StepTable, StepWork
from shopsim.timing import Rate, step_minutes

_step_minutes = part(step_minutes)


class Choice(NamedTuple):
    """A step that a machine could start."""

    job: int
    row: int  # of `Capabilities`
    operator: int
    rank: float  # by the dispatch rule; the lowest goes first


@part
def wake(machines: Records, woken: Ints, counts: Records, machine: int) -> None:
    """Has a free machine look for work at this instant. They look in the profile's order."""
    if machines[machine].free and not machines[machine].woken:
        machines[machine].woken = True
        place = counts[0].woken
        counts[0].woken += 1
        while place and woken[place - 1] > machine:
            woken[place] = woken[place - 1]
            place -= 1
        woken[place] = machine


@part
def is_able(rows: Capabilities, row: int, job: Records) -> bool:
    """`timing.can_do`, for a job's current step and a row of its function."""
    return bool(job.timed | (rows.minutes_per_unit[row] > 0))


@part
def _minutes(steps: StepTable, step: int, rows: Capabilities, row: int, setups: bool) -> float:
    work = StepWork(
        steps.quantity[step],
        steps.run_minutes[step],
        steps.setup_minutes[step],
        steps.part_done[step],
    )
    rate = Rate(
        rows.minutes_per_unit[row],
        rows.setup_minutes[row],
        rows.makeready_minutes[row],
        rows.run_factor[row],
        rows.setup_factor[row],
        0.0,
    )
    return float(_step_minutes(work, rate, setups))


@part
def minutes_on(state: State, step: int, row: int) -> float:
    """The step's planned time on the machine of this row of `Capabilities`, if it starts now."""
    rows, steps = state.shop.capabilities, state.given.steps
    machine = state.machines[rows.machine[row]]
    needs_setup = (machine.last_function != rows.function[row]) | (
        machine.last_family != steps.family[step]
    )
    return _minutes(steps, step, rows, row, needs_setup)


@part
def rank_in_queue(state: State, job: int) -> None:
    """Sets the job's urgency: no machine ranks it lower by the dispatch rule."""
    rows, steps, own = state.shop.capabilities, state.given.steps, state.jobs[job]
    own.urgency, own.irregular = 0.0, own.timed
    if state.shop.dispatch == EDD:
        own.urgency = state.given.terms.due_clock[job]
    elif state.shop.dispatch == SPT:
        step, function = own.step, steps.function[own.step]
        own.irregular |= (
            (steps.setup_minutes[step] >= 0)
            | (steps.family[step] != NO_FAMILY)
            | steps.part_done[step]
        )
        own.urgency = np.inf
        for row in range(rows.first_of_function[function], rows.first_of_function[function + 1]):
            if is_able(rows, row, own):
                own.urgency = min(own.urgency, _minutes(steps, step, rows, row, False))


@part
def set_operator_free(state: State, operator: int, free: bool) -> None:
    """The operator must be in the other state."""
    state.operator_free[operator] = free
    for function in range(len(state.hands)):
        state.hands[function] += state.shop.skilled[operator, function] * (1 if free else -1)


@part
def free_operator(state: State, function: int, now: float) -> int:
    """The first who is skilled, free and on shift. Those off shift are booked until they return."""
    for operator in range(len(state.operator_free)):
        if state.operator_free[operator] and state.shop.skilled[operator, function]:
            who = len(state.machines) + operator
            leaves, returns = planned_stop(state.shop.stops, who, now)
            if leaves > now + INSTANT:
                return operator
            set_operator_free(state, operator, False)
            schedule(state.agenda, returns, len(state.jobs) + who)
    return NONE


@part
def begin_step(state: State, choice: Choice, began: float, now: float) -> None:
    """Books machine and operator. A step that `began` before now has had that time already."""
    rows, job, records = state.shop.capabilities, state.jobs[choice.job], state.records
    machine, step = rows.machine[choice.row], job.step
    minutes = minutes_on(state, step, choice.row)
    if len(state.luck.pace):
        minutes *= state.luck.pace[step]
    if began < now:
        minutes = work_so_far(state.shop.stops, machine, began, minutes, now)[1]
    start = max(began, now)
    end = start + minutes
    if choice.operator != NONE or end > state.machines[machine].clear_until:
        start, end = span_of_work(
            state.shop.stops, state.machines, machine, choice.operator, start, minutes
        )
    schedule(state.agenda, end, choice.job)

    job.machine, job.queue = machine, NONE
    state.machines[machine].free = False
    state.machines[machine].last_function = rows.function[choice.row]
    state.machines[machine].last_family = state.given.steps.family[step]
    if choice.operator != NONE:
        set_operator_free(state, choice.operator, False)
    records.machine[step], records.operator[step] = machine, choice.operator
    records.start[step] = began if began < now else start
    records.busy_minutes[machine] += minutes


@part
def _beats(jobs: Records, job: int, rank: float, best: Choice) -> bool:
    if best.job == NONE:
        return True
    if jobs[job].priority != jobs[best.job].priority:
        return bool(jobs[job].priority > jobs[best.job].priority)
    return rank < best.rank if rank != best.rank else waited_longer(jobs, job, best.job)


@part
def _choose(state: State, machine: int, fetching: bool, now: float) -> Choice:
    """The best step in the machine's own queues or, when `fetching`, in those of other cells."""
    rows, jobs, by_length = state.shop.capabilities, state.jobs, state.shop.dispatch == SPT
    best = Choice(NONE, NONE, NONE, 0.0)
    for place in range(rows.first_of_machine[machine], rows.first_of_machine[machine + 1]):
        row = rows.by_machine[place]
        function = rows.function[row]
        if len(state.operator_free) and not state.hands[function]:
            continue
        if fetching:
            queue, last = rows.first_of_function[function], rows.first_of_function[function + 1] - 1
        else:
            queue, last = state.cell_queue[row], len(rows.machine) + function
        stride = 1 if fetching else last - queue
        while queue <= last:
            job, has_irregular = state.queues[queue].head, state.queues[queue].irregular > 0
            queue += stride
            # Mostly the head is the one. It may need a speed, or be slower here than another.
            while job != NONE:
                rank, deeper = jobs[job].urgency, False
                if _beats(jobs, job, rank, best):
                    able = is_able(rows, row, jobs[job])
                    deeper = by_length or not able
                    if able and by_length:
                        rank = minutes_on(state, jobs[job].step, row)
                        able = _beats(jobs, job, rank, best)
                    if able:
                        operator = free_operator(state, function, now)
                        if operator != NONE or not len(state.operator_free):
                            best = Choice(job, row, operator, rank)
                job = next_in_queue(jobs, job, deeper) if has_irregular else NONE
    return best


@part
def _is_stopped(state: State, machine: int, now: float) -> bool:
    """A stopped machine is booked until it is back."""
    if state.machines[machine].clear_until > now + INSTANT:
        return False
    begin, end = machine_stop(state.shop.stops, state.machines, machine, now)
    if begin > now + INSTANT:
        return False
    state.machines[machine].free = False
    schedule(state.agenda, end, len(state.jobs) + machine)
    return True


@part
def _next_choice(state: State, first: int, fetching: bool, now: float) -> tuple[Choice, int]:
    """What starts next, and how many of the woken machines are known to have no more to do.

    Machines choose in order. Where they share operators the best step of all goes first, or the
    first machine would keep an operator for as long as it had work.
    """
    best = Choice(NONE, NONE, NONE, 0.0)
    for place in range(first, state.counts[0].woken):
        machine = state.woken[place]
        if state.machines[machine].free:
            choice = _choose(state, machine, fetching, now)
            if (
                choice.job != NONE
                and _beats(state.jobs, choice.job, choice.rank, best)
                and not _is_stopped(state, machine, now)
            ):
                best = choice
                if not len(state.operator_free):
                    return best, place + 1
        if best.job == NONE:
            first = place + 1
    return best, first


@part
def dispatch(state: State, start: Start, now: float) -> None:
    """Starts all that can start at this instant."""
    first, fetching = 0, False
    while True:
        choice, first = _next_choice(state, first, fetching, now)
        if choice.job == NONE:
            if fetching or not state.shop.leave_busy_cell:
                break
            first, fetching = 0, True
            continue
        leave_queue(state.queues, state.jobs, choice.job)
        began = now
        if fetching:
            began += state.shop.move_minutes
            state.records.moves[choice.job] += 1
        elif now == start.now:
            free_at = start.free_at[state.shop.capabilities.machine[choice.row]]
            since = max(state.jobs[choice.job].since, state.given.started[choice.job])
            began = min(now, max(free_at, since))
        begin_step(state, choice, began, now)
    for place in range(state.counts[0].woken):
        state.machines[state.woken[place]].woken = False
    state.counts[0].woken = 0
