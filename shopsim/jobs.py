"""Compiles jobs to the arrays that the simulator takes."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from messages.job import Job
from shopsim.arrays import NONE, Flags, Floats, Ints, JobArrays, Start
from shopsim.calendars import to_minutes
from shopsim.floor import Floor, OpenJob
from shopsim.shop import Shop
from shopsim.steps import JobTerms, StepTable, join_columns


class JobQueue(NamedTuple):
    """Jobs with the steps that they have still to do, and where each stands, in clock time."""

    steps: StepTable
    terms: JobTerms
    ready_clock: Floats  # when the job arrived, or its previous step ended
    under_way: Flags  # it is between two steps, so the shop's wait comes before its next
    last_machine: Ints  # where its previous step was done, or NONE
    machine: Ints  # the machine that is now at its first step, or NONE
    started_clock: Floats  # work on its first step counts from no earlier than this

    @classmethod
    def of(cls, shop: Shop, jobs: Sequence[Job], not_before: float = -np.inf) -> Self:
        """Jobs that come at their arrival, or at the clock minute `not_before` if that is later."""
        index = shop.function_index
        steps = StepTable.of([job.steps for job in jobs], lambda name: index.get(name, NONE))
        arrivals = np.maximum([to_minutes(job.arrival) for job in jobs], not_before)
        return cls.arriving(steps, JobTerms.of(jobs), arrivals)

    @classmethod
    def arriving(cls, steps: StepTable, terms: JobTerms, clock: Floats) -> Self:
        """Jobs that come at these clock minutes, with nothing done yet."""
        nowhere = np.full(len(clock), NONE)
        return cls(steps, terms, clock, np.zeros(len(clock), np.bool_), nowhere, nowhere, clock)

    def take(self, jobs: Ints) -> "JobQueue":
        return JobQueue._make([column.take(jobs) for column in self])

    def join(self, later: "JobQueue") -> "JobQueue":
        return JobQueue._make(join_columns(self, later))

    def joined(self, later: "JobQueue") -> "JobQueue":
        return self.join(later)

    @staticmethod
    def untouched(shop: Shop, history: Any) -> Any:
        return history.as_arrived(shop)

    def compile(self, shop: Shop) -> JobArrays:
        """In the shop's working time, with its waits."""
        calendar, first_step = shop.calendar, self.steps.first_step
        ready = calendar.working(self.ready_clock)
        wait_minutes = np.append(shop.wait_minutes, 0.0)[self.steps.function]  # NONE takes the last
        wait_minutes[first_step[:-1][(first_step[1:] > first_step[:-1]) & ~self.under_way]] = 0.0
        none_started = self.started_clock is self.ready_clock
        return JobArrays(
            self.steps,
            self.terms,
            wait_minutes,
            ready,
            self.ready_clock,
            np.round(self.ready_clock - calendar.clock(ready), 4),
            calendar.working(self.terms.due_clock),
            self.last_machine,
            self.machine,
            ready if none_started else calendar.working(self.started_clock),
            np.argsort(ready, kind="stable"),
        )


def compile_jobs(shop: Shop, jobs: Sequence[Job]) -> JobArrays:
    """Jobs that come at their arrival times. Check them first with `Shop.require_able`."""
    return JobQueue.of(shop, jobs).compile(shop)


def join_jobs(first: JobArrays, later: JobArrays) -> JobArrays:
    """The jobs of both, which must be compiled for the same shop."""
    joined = JobArrays._make(join_columns(first, later))
    return joined._replace(by_ready=np.argsort(joined.ready, kind="stable"))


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

    queue = JobQueue(
        StepTable(np.array(first_step), np.array(function, np.int64), np.array(quantity, float)),
        JobTerms.of([open_job.job for open_job in everything]),
        np.array(ready_clock),
        np.array(under_way, np.bool_),
        np.array([machines.get(job.last_machine or "", NONE) for job in everything], np.int64),
        np.array(machine, np.int64),
        np.array(started_clock),
    )
    return queue.compile(shop), start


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
