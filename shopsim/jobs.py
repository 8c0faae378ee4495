"""Compiles jobs, and a live floor, to the arrays that the simulator takes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from messages.job import Job
from shopsim.arrays import NONE, Flags, Floats, Ints, JobArrays, Start
from shopsim.calendars import to_minutes
from shopsim.floor import Floor, OpenJob
from shopsim.shop import Shop


def job_arrays(
    shop: Shop,
    *,
    first_step: ArrayLike,
    function: ArrayLike,
    quantity: ArrayLike,
    ready_clock: ArrayLike,
    due_clock: ArrayLike,
    under_way: ArrayLike | None = None,
    last_machine: ArrayLike | None = None,
    machine: ArrayLike | None = None,
    started_clock: ArrayLike | None = None,
) -> JobArrays:
    """Jobs from plain arrays; `JobArrays` says what each holds.

    A job that is `under_way` has ended an earlier step, so the shop's wait comes before the first
    one given here too.
    """
    edges, functions, ready_at = _ints(first_step), _ints(function), _floats(ready_clock)
    count, calendar = len(ready_at), shop.calendar
    ready = calendar.working(ready_at)
    closed_minutes = np.round(ready_at - calendar.clock(ready), 4)

    wait_minutes = np.append(shop.wait_minutes, 0.0)[functions]  # NONE takes the last
    is_new: Flags = edges[1:] > edges[:-1]
    if under_way is not None:
        is_new &= ~np.asarray(under_way, np.bool_)
    wait_minutes[edges[:-1][is_new]] = 0.0

    return JobArrays(
        edges,
        functions,
        _floats(quantity),
        wait_minutes,
        ready,
        ready_at,
        closed_minutes,
        calendar.working(_floats(due_clock)),
        _floats(due_clock),
        np.full(count, NONE) if last_machine is None else _ints(last_machine),
        np.full(count, NONE) if machine is None else _ints(machine),
        ready if started_clock is None else calendar.working(_floats(started_clock)),
        np.argsort(ready, kind="stable"),
    )


def compile_jobs(shop: Shop, jobs: Sequence[Job]) -> JobArrays:
    """Jobs that come at their arrival times. Check them first with `Shop.require_able`."""
    index = shop.function_index
    return job_arrays(
        shop,
        first_step=np.cumsum([0, *(len(job.steps) for job in jobs)]),
        function=[index.get(step.function, NONE) for job in jobs for step in job.steps],
        quantity=[step.quantity for job in jobs for step in job.steps],
        ready_clock=[to_minutes(job.arrival) for job in jobs],
        due_clock=[_due_clock(job) for job in jobs],
    )


def join_jobs(first: JobArrays, second: JobArrays) -> JobArrays:
    """The jobs of both, which must be compiled for the same shop."""
    joined = JobArrays._make(map(np.concatenate, zip(first, second, strict=True)))
    return joined._replace(
        first_step=np.append(first.first_step, first.first_step[-1] + second.first_step[1:]),
        by_ready=np.argsort(joined.ready, kind="stable"),
    )


def idle_start(shop: Shop, now: float) -> Start:
    """At the working minute `now`, every machine is free and has done nothing yet."""
    count = len(shop.machine_index)
    return Start(float(now), np.full(count, float(now)), np.full(count, NONE))


def compile_floor(
    shop: Shop, floor: Floor, new_jobs: Sequence[Job] = ()
) -> tuple[JobArrays, Start]:
    """The floor's jobs and then the new ones, which come now or at their arrival if that is later.

    What the profile does not know is passed over: a step of an unknown function takes no time, and
    a job that claims an unknown, unable, broken or taken machine waits in the queue.
    """
    now, machines = to_minutes(floor.now), shop.machine_index
    start = _start(shop, floor)
    everything = [*floor.jobs, *map(OpenJob.untouched, new_jobs)]
    first_step, function, quantity = [0], [], []
    ready_clock, started_clock, under_way, machine = [], [], [], []
    for k, open_job in enumerate(everything):
        steps = open_job.job.steps
        to_do = [s for s, done in enumerate(open_job.done) if not done]
        function += [shop.function_index.get(steps[s].function, NONE) for s in to_do]
        quantity += [open_job.remaining[s] for s in to_do]
        first_step.append(len(function))

        ready = to_minutes(open_job.ready_since)
        ready_clock.append(ready if k < len(floor.jobs) else max(ready, now))
        claimed = machines.get(open_job.machine or "", NONE) if to_do else NONE
        machine.append(claimed)
        part_done = bool(to_do) and open_job.remaining[to_do[0]] < steps[to_do[0]].quantity
        under_way.append(len(to_do) < len(steps) and not part_done and claimed == NONE)
        if part_done:  # the report says what is left, and the setup is over
            started_clock.append(now)
            if claimed != NONE:
                start.last_function[claimed] = function[first_step[-2]]
        elif open_job.machine:
            started_clock.append(to_minutes(open_job.started or floor.now))
        else:
            started_clock.append(ready_clock[-1])

    jobs = job_arrays(
        shop,
        first_step=first_step,
        function=function,
        quantity=quantity,
        ready_clock=ready_clock,
        due_clock=[_due_clock(open_job.job) for open_job in everything],
        under_way=under_way,
        last_machine=[machines.get(open_job.last_machine or "", NONE) for open_job in everything],
        machine=machine,
        started_clock=started_clock,
    )
    return jobs, start


def _start(shop: Shop, floor: Floor) -> Start:
    start = idle_start(shop, shop.calendar.working_at(floor.now))
    says_starts = any(open_job.machine for open_job in floor.jobs)
    for k, machine in enumerate(shop.profile.machines):
        last_function = floor.last_function.get(machine.id, "")
        start.last_function[k] = shop.function_index.get(last_function, NONE)
        finishes = [floor.last_finish[f] for f in machine.functions if f in floor.last_finish]
        if machine.id in floor.down:
            start.free_at[k] = shop.calendar.working_at(max(floor.down[machine.id], floor.now))
        elif finishes and not says_starts:
            start.free_at[k] = shop.calendar.working_at(min(max(finishes), floor.now))
    return start


def _due_clock(job: Job) -> float:
    return np.inf if job.due is None else to_minutes(job.due)


def _ints(values: ArrayLike) -> Ints:
    return np.ascontiguousarray(values, np.int64)


def _floats(values: ArrayLike) -> Floats:
    return np.ascontiguousarray(values, np.float64)
