"""A run, from one instant to the next."""

import numpy as np

from shopsim.arrays import INSTANT, NONE, Flags, Ints, JobArrays, Luck, Run, ShopArrays, Start
from shopsim.compiling import kernel
from shopsim.engine.agenda import Agenda, next_event_time, pop_event, schedule
from shopsim.engine.dispatch import dispatch, set_operator_free
from shopsim.engine.flow import (
    end_step,
    reach_queue,
    release_machine,
    release_operator,
    resume,
    send_on,
)
from shopsim.engine.indexing import part
from shopsim.engine.state import COUNTS, JOB, MACHINE, QUEUE, State
from shopsim.engine.stops import scramble

_TO_COME = -2  # the queue of a job that has not arrived


@kernel
def run(shop: ShopArrays, jobs: JobArrays, start: Start, luck: Luck, included: Flags) -> Run:
    """Runs the `included` jobs to their ends. An empty mask, `ALL_JOBS`, includes them all."""
    steps, count = len(jobs.steps.function), len(jobs.ready)
    machines, operators = len(start.free_at), len(shop.skilled)
    rows, functions = len(shop.capabilities.machine), len(shop.capabilities.first_of_function) - 1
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
        np.empty(steps, np.float64),
        np.empty(count, np.float64),
    )
    events = 1 + count + machines + operators
    state = State(
        shop,
        jobs,
        luck,
        records,
        np.empty(count, JOB),
        np.empty(machines, MACHINE),
        np.empty(operators, np.bool_),
        np.empty(functions, np.int64),
        np.empty(rows + functions, QUEUE),
        np.empty(rows, np.int64),
        Agenda(np.empty(events, np.int64), np.empty(events, np.int64)),
        np.empty(machines, np.int64),
        np.empty(1, COUNTS),
    )
    _simulate(state, start, included)
    return records


@kernel
def with_cells(shop: ShopArrays, cell: Ints) -> ShopArrays:
    """For kernels, what `shop._replace(cell=cell)` is in Python."""
    return ShopArrays(
        shop.capabilities,
        shop.stops,
        shop.calendar,
        shop.skilled,
        cell,
        shop.dispatch,
        shop.move_minutes,
        shop.leave_busy_cell,
    )


@part
def _simulate(state: State, start: Start, included: Flags) -> None:
    _clear_records(state.records)
    _prepare_queues(state)
    _prepare_machines(state, start)
    _prepare_jobs(state, included, start.now)
    _play(state, start)


@part
def _clear_records(records: Run) -> None:
    for step in range(len(records.start)):
        records.machine[step] = records.operator[step] = NONE
        records.start[step] = records.end[step] = records.lead_from[step] = np.nan
    for job in range(len(records.done)):
        records.done[job] = records.back_clock[job] = np.nan
        records.moves[job] = 0


@part
def _prepare_queues(state: State) -> None:
    rows, cell = state.shop.capabilities, state.shop.cell
    for queue in range(len(state.queues)):
        state.queues[queue].head = state.queues[queue].newest = NONE
        state.queues[queue].irregular = 0
    for row in range(len(rows.machine)):
        first = rows.first_of_function[rows.function[row]]
        while cell[rows.machine[first]] != cell[rows.machine[row]]:
            first += 1
        state.cell_queue[row] = first


@part
def _prepare_machines(state: State, start: Start) -> None:
    state.agenda.subject[0] = state.counts[0].woken = 0
    state.counts[0].start_clock = start.now_clock
    for function in range(len(state.hands)):
        state.hands[function] = 0
    for operator in range(len(state.operator_free)):
        set_operator_free(state, operator, True)
    seed = state.luck.breakdown_seed
    for machine in range(len(state.machines)):
        own = state.machines[machine]
        breaks = seed != NONE and state.shop.stops.mean_uptime[machine] > 0
        own.fails_at = own.repaired_at = start.now if breaks else np.inf
        own.clear_until = -np.inf
        own.random = scramble(scramble(np.uint64(seed)) + np.uint64(machine))
        own.last_function, own.woken = start.last_function[machine], False
        own.last_family = start.last_family[machine]
        own.free = start.free_at[machine] <= start.now
        if not own.free:
            schedule(state.agenda, start.free_at[machine], len(state.jobs) + machine)
        state.records.busy_minutes[machine] = 0.0


@part
def _prepare_jobs(state: State, included: Flags, now: float) -> None:
    for job in range(len(state.jobs)):
        own = state.jobs[job]
        own.step, own.machine = state.given.steps.first_step[job], state.given.last_machine[job]
        own.closed_minutes, own.queue = state.given.closed_minutes[job], NONE
        own.priority, own.worked = state.given.terms.priority[job], False
        own.clock = state.given.earliest_clock[job]
        if (not len(included) or included[job]) and not resume(state, job, now):
            own.queue = _TO_COME


@part
def _take_event(state: State) -> int:
    """Applies the earliest event. Returns the job that it sets going, if any."""
    subject = pop_event(state.agenda)
    count, machines = len(state.jobs), len(state.machines)
    if subject < count:
        if state.jobs[subject].queue == NONE:
            end_step(state, subject)
        return subject
    if subject < count + machines:
        release_machine(state, subject - count)
    else:
        release_operator(state, subject - count - machines)
    return NONE


@part
def _next_arrival(state: State, place: int) -> tuple[int, float]:
    """The first job that is yet to come, from this place in `by_ready` on: its place and time."""
    by_ready = state.given.by_ready
    while place < len(by_ready) and state.jobs[by_ready[place]].queue != _TO_COME:
        place += 1
    return place, state.given.ready[by_ready[place]] if place < len(by_ready) else np.inf


@part
def _play(state: State, start: Start) -> None:
    now = start.now
    place, arrival = _next_arrival(state, 0)
    while True:
        time = min(arrival, next_event_time(state.agenda))
        if time == np.inf:
            return
        if time > now + INSTANT:
            now = time
        if time == arrival:
            job = state.given.by_ready[place]
            place, arrival = _next_arrival(state, place + 1)
        else:
            job, time = _take_event(state), now
        instant_is_over = min(arrival, next_event_time(state.agenda)) > now + INSTANT

        if job != NONE:
            if state.jobs[job].queue < 0:
                time = send_on(state, job, time, now)
            if time <= now + INSTANT:
                may_start = instant_is_over and now > start.now and not len(state.operator_free)
                reach_queue(state, job, time if time < now - INSTANT else now, now, may_start)
            elif time < np.inf:
                schedule(state.agenda, time, job)
        if instant_is_over:
            dispatch(state, start, now)
