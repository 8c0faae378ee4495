"""A run, from one instant to the next."""

import numpy as np

from shopsim.arrays import INSTANT, NONE, Flags, Ints, JobArrays, Luck, Run, ShopArrays, Start
from shopsim.compiling import inlined, kernel
from shopsim.engine.dispatch import dispatch
from shopsim.engine.flow import (
    end_step,
    enqueue,
    release_machine,
    release_operator,
    resume,
    send_on,
)
from shopsim.engine.heaps import next_event_time, pop_event, schedule
from shopsim.engine.state import COUNTS, EVENT, JOB, MACHINE, QUEUE, State
from shopsim.engine.stops import scramble


@kernel
def run(shop: ShopArrays, jobs: JobArrays, start: Start, luck: Luck, included: Flags) -> Run:
    """Runs the `included` jobs to their ends. An empty mask, `ALL_JOBS`, includes them all."""
    steps, count = len(jobs.function), len(jobs.ready)
    machines, operators = len(start.free_at), len(shop.skilled)
    rows = len(shop.capabilities.machine)
    if not (
        len(shop.cell) == machines
        and len(included) in (0, count)
        and len(luck.pace) in (0, steps)
        and len(luck.wait) in (0, steps)
    ):
        raise ValueError("the cells, the start, the mask or the luck is of another shop or jobs")
    records = Run(
        np.empty(steps, np.int64),
        np.empty(steps, np.int64),
        np.empty(steps, np.float64),
        np.empty(steps, np.float64),
        np.empty(count, np.float64),
        np.empty(count, np.int64),
        np.empty(machines, np.float64),
    )
    state = State(
        shop,
        jobs,
        luck,
        records,
        np.empty(count, JOB),
        np.empty(machines, MACHINE),
        np.empty(operators, np.bool_),
        np.empty(rows + len(shop.capabilities.first_of_function), QUEUE),
        np.empty(rows, np.int64),
        np.empty(count + machines + operators + 1, EVENT),
        np.empty(machines, np.int64),
        np.empty(1, COUNTS),
    )
    _play(state, start, included)
    return records


@kernel
def with_cells(shop: ShopArrays, cell: Ints) -> ShopArrays:
    """For kernels, what `shop._replace(cell=cell)` is in Python."""
    return ShopArrays(
        shop.capabilities,
        shop.stops,
        shop.skilled,
        cell,
        shop.dispatch,
        shop.move_minutes,
        shop.leave_busy_cell,
    )


@inlined
def _clear_records(records: Run) -> None:
    for step in range(len(records.start)):
        records.machine[step] = records.operator[step] = NONE
        records.start[step] = records.end[step] = np.nan
    for job in range(len(records.done)):
        records.done[job], records.moves[job] = np.nan, 0


@inlined
def _prepare_queues(state: State) -> None:
    rows, cell = state.shop.capabilities, state.shop.cell
    for queue in range(len(state.queues)):
        state.queues[queue].head = state.queues[queue].newest = NONE
    for row in range(len(rows.machine)):
        first = rows.first_of_function[rows.function[row]]
        while cell[rows.machine[first]] != cell[rows.machine[row]]:
            first += 1
        state.cell_queue[row] = first


@inlined
def _prepare_machines(state: State, start: Start) -> None:
    state.counts[0].events = state.counts[0].woken = 0
    for operator in range(len(state.operator_free)):
        state.operator_free[operator] = True
    seed = state.luck.breakdown_seed
    for machine in range(len(state.machines)):
        own = state.machines[machine]
        breaks = seed != NONE and state.shop.stops.mean_uptime[machine] > 0
        own.fails_at = own.repaired_at = start.now if breaks else np.inf
        own.random = scramble(scramble(np.uint64(seed)) + np.uint64(machine))
        own.last_function, own.woken = start.last_function[machine], False
        own.free = start.free_at[machine] <= start.now
        if not own.free:
            schedule(state.agenda, state.counts, start.free_at[machine], len(state.jobs) + machine)
        state.records.busy_minutes[machine] = 0.0


@inlined
def _prepare_jobs(state: State, included: Flags, now: float) -> None:
    """A job that is yet to come has the queue `_TO_COME`."""
    for job in range(len(state.jobs)):
        own = state.jobs[job]
        own.step, own.machine = state.given.first_step[job], state.given.last_machine[job]
        own.closed_minutes, own.queue = state.given.closed_minutes[job], NONE
        if (not len(included) or included[job]) and not resume(state, job, now):
            own.queue = _TO_COME


_TO_COME = -2


@inlined
def _take_event(state: State, now: float) -> int:
    """Applies the earliest event. Returns the job that it sets going, if any."""
    subject = pop_event(state.agenda, state.counts)
    count, machines = len(state.jobs), len(state.machines)
    if subject < count:
        state.jobs[subject].closed_minutes = 0.0
        if state.jobs[subject].queue == NONE:
            end_step(state, subject, now)
        return subject
    if subject < count + machines:
        release_machine(state, subject - count)
    else:
        release_operator(state, subject - count - machines)
    return NONE


@inlined
def _play(state: State, start: Start, included: Flags) -> None:
    _clear_records(state.records)
    _prepare_queues(state)
    _prepare_machines(state, start)
    _prepare_jobs(state, included, start.now)

    by_ready, now, come = state.given.by_ready, start.now, 0
    while True:
        while come < len(by_ready) and state.jobs[by_ready[come]].queue != _TO_COME:
            come += 1
        arrival = state.given.ready[by_ready[come]] if come < len(by_ready) else np.inf
        event = next_event_time(state.agenda, state.counts)
        if min(arrival, event) > now + INSTANT and state.counts[0].woken:
            dispatch(state, start, now)
            continue
        if min(arrival, event) == np.inf:
            return
        if min(arrival, event) > now + INSTANT:
            now = min(arrival, event)

        if arrival <= event:
            job, time = by_ready[come], arrival
            come += 1
        else:
            job, time = _take_event(state, now), now
            if job == NONE:
                continue
        if state.jobs[job].queue < 0:
            time = send_on(state, job, time, now)
        if time <= now + INSTANT:
            enqueue(state, job, time if time < now - INSTANT else now)
        elif time < np.inf:
            schedule(state.agenda, state.counts, time, job)
