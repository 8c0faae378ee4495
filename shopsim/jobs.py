"""Compiles jobs to the arrays that the simulator takes."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from messages.job import Job
from shopsim.arrays import NONE, Flags, Floats, Ints, JobArrays, Start
from shopsim.calendars import to_minutes
from shopsim.shop import Shop
from shopsim.steps import NO_FAMILY, JobTerms, StepTable, join_columns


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
        index, asked = shop.function_index, [job.at_shop(shop.profile.id).steps for job in jobs]
        steps = StepTable.of(asked, lambda name: index.get(name, NONE))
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

    def held_until(self, clock: Floats) -> Self:
        """Each job waits until its clock minute, on no machine. Minus infinity: it is not held."""
        is_held = clock > -np.inf
        ready = np.maximum(self.ready_clock, clock)
        return self._replace(
            ready_clock=ready,
            last_machine=np.where(
                is_held & (self.machine != NONE), self.machine, self.last_machine
            ),
            machine=np.where(is_held, NONE, self.machine),
            started_clock=np.where(is_held, ready, self.started_clock),
        )

    def compile(self, shop: Shop) -> JobArrays:
        """In the shop's working time, with its waits."""
        calendar, steps, first_step = shop.calendar, shop.doable(self.steps), self.steps.first_step
        wait_minutes = np.append(shop.wait_minutes, 0.0)[steps.function]  # NONE takes the last
        wait_minutes[first_step[:-1][(first_step[1:] > first_step[:-1]) & ~self.under_way]] = 0.0
        released = np.maximum(self.ready_clock, self.terms.release_clock)
        none_started = self.started_clock is self.ready_clock
        if not none_started:  # a step that is said to have started waits for no release
            at_work = (self.started_clock > self.ready_clock) | (self.machine != NONE)
            released = np.where(at_work, self.ready_clock, released)
        ready = calendar.working(released)
        return JobArrays(
            steps,
            self.terms,
            wait_minutes,
            ready,
            self.ready_clock,
            np.maximum(released, self.started_clock),
            np.round(released - calendar.clock(ready), 4),
            calendar.working(self.terms.due_clock),
            self.last_machine,
            self.machine,
            ready if none_started else calendar.working(self.started_clock),
            np.argsort(ready, kind="stable"),
        )


def compile_jobs(shop: Shop, jobs: Sequence[Job]) -> JobArrays:
    """Jobs that come at their arrival times. Check them first with `Shop.require_able`."""
    return JobQueue.of(shop, jobs).compile(shop)


def idle_start(shop: Shop, now: float, now_clock: float = -np.inf) -> Start:
    """At the working minute `now`, every machine is free and has done nothing yet."""
    count, now = len(shop.machine_index), float(now)
    nothing = np.full(count, NONE), np.full(count, NO_FAMILY)
    return Start(now, np.full(count, now), *nothing, float(now_clock))
