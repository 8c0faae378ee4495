"""Simulates a list of jobs in a shop: the summary of all runs, and the trace of the first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np

from messages.errors import InputError
from messages.job import Job
from messages.limits import LAST_YEAR
from messages.shop import ShopProfile
from shopsim.arrays import ALL_JOBS, INSTANT, NONE, Floats, JobArrays, Run
from shopsim.calendars import END_CLOCK, Calendar, to_time
from shopsim.engine import run
from shopsim.luck import lucks
from shopsim.runs.figures import Estimate, Progress, Replications, estimates, first_start, replicate
from shopsim.runs.order_book import Names, OrderBook, order_book
from shopsim.shop import Shop


class TraceRow(NamedTuple):
    job: str
    step: int  # from 1
    machine: str
    operator: str | None
    start: datetime  # with its setup
    end: datetime


class Summary(NamedTuple):
    """Means over the replications. `Figures` says what each measures."""

    late: Estimate
    moves: Estimate
    tardiness_minutes: Estimate
    turnaround_minutes: Estimate
    makespan_minutes: Estimate
    utilisation: dict[str, Estimate]  # by machine
    bottleneck: str | None  # the machine with the highest; None: no machine did any work

    def figures(self) -> dict[str, Estimate]:
        """The estimates for the whole shop, by name: all but utilisation."""
        return {name: v for name, v in self._asdict().items() if isinstance(v, Estimate)}


@dataclass(frozen=True)
class Simulation:
    shop: Shop
    ids: Names  # of the jobs
    arrays: JobArrays
    seed: int
    first_run: Run
    replications: Replications

    @property
    def count(self) -> int:
        return len(self.replications.figures)

    def summary(self) -> Summary:
        late, moves, tardiness, turnaround, makespan, _ = estimates(self.replications.figures)
        shares = estimates(self.replications.utilisation)
        utilisation = dict(zip(self.shop.machine_index, shares, strict=True))
        busiest = max(utilisation, key=lambda machine: utilisation[machine].mean)
        bottleneck = busiest if utilisation[busiest].mean else None
        return Summary(late, moves, tardiness, turnaround, makespan, utilisation, bottleneck)

    @cached_property
    def step_clocks(self) -> tuple[Floats, Floats]:
        """When each step starts and ends in the first replication."""
        return step_clocks(self.shop.calendar, self.arrays, self.first_run)

    def done_clocks(self) -> Floats:
        """When each job is done in the first replication."""
        return self.step_clocks[1][self.arrays.steps.first_step[1:] - 1]

    def trace(self) -> Iterator[TraceRow]:
        """Every step of the first replication, in order of start."""
        profile, records, (start, end) = self.shop.profile, self.first_run, self.step_clocks
        job = self.arrays.steps.job_of_step()
        number = np.arange(len(job)) - self.arrays.steps.first_step[job] + 1
        for step in np.argsort(start, kind="stable"):
            operator = records.operator[step]
            yield TraceRow(
                self.ids[job[step]],
                int(number[step]),
                profile.machines[records.machine[step]].id,
                None if operator == NONE else profile.operators[operator].id,
                to_time(float(start[step])),
                to_time(float(end[step])),
            )


def simulate(
    profile: ShopProfile, jobs: Sequence[Job], replications: int = 1, seed: int = 0
) -> Simulation:
    """Raises `InputError` for a job that the shop can never do, or never finish."""
    return simulate_book(order_book(profile, jobs), replications, seed)


def simulate_book(
    book: OrderBook, replications: int, seed: int, progress: Progress | None = None
) -> Simulation:
    shop, ids, arrays = book
    luck = next(lucks(shop, arrays, seed))
    first_run = run(shop.arrays, arrays, first_start(shop, arrays), luck, ALL_JOBS)
    _require_an_end(book, first_run)
    runs = replicate(shop, arrays, replications, seed, progress=progress)
    return Simulation(shop, ids, arrays, seed, first_run, runs)


def step_clocks(calendar: Calendar, jobs: JobArrays, records: Run) -> tuple[Floats, Floats]:
    """Each step's start and end in clock minutes. One of no length does not wait for opening."""
    end = np.maximum(calendar.clock(records.end), jobs.ready_clock[jobs.steps.job_of_step()])
    has_length = records.end > records.start + INSTANT
    return np.where(has_length, calendar.clock(records.start, starting=True), end), end


def _require_an_end(book: OrderBook, records: Run) -> None:
    endless = np.flatnonzero(records.end > book.shop.calendar.working(END_CLOCK))
    if len(endless):
        step = endless[np.argmin(records.start[endless])]
        job = book.ids[book.arrays.steps.job_of_step()[step]]
        function = list(book.shop.function_index)[book.arrays.steps.function[step]]
        raise InputError(
            f"job {job!r} would not be through {function!r} by the year {LAST_YEAR}; "
            "check its quantity, the machines' units_per_hour and the shifts"
        )
