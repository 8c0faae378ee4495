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
from shopsim.arrays import ALL_JOBS, NONE, Floats, Ints, JobArrays, Run
from shopsim.calendars import END_CLOCK, to_time
from shopsim.completions import step_clocks
from shopsim.engine import run
from shopsim.luck import lucks
from shopsim.runs.figures import Estimate, Progress, Replications, estimates, first_start, replicate
from shopsim.runs.order_book import Names, OrderBook, order_book
from shopsim.shop import Shop


class Spans(NamedTuple):
    """A run's stays on machines and its lead times, in order of start. A step may have both."""

    step: Ints
    machine: Ints  # NONE: lead time
    start: Floats  # clock minutes
    end: Floats

    @staticmethod
    def of(records: Run, start: Floats, end: Floats) -> "Spans":
        """`start` and `end` are the run's `step_clocks`."""
        worked = np.flatnonzero(records.machine != NONE)
        away = np.flatnonzero(~np.isnan(records.lead_from))
        spans = Spans(
            np.append(worked, away),
            np.append(records.machine[worked], np.full(len(away), NONE)),
            np.append(start[worked], records.lead_from[away]),
            np.append(np.fmin(end, records.lead_from)[worked], end[away]),
        )
        order = np.lexsort((spans.step, spans.start))
        return Spans._make(column[order] for column in spans)


class TraceRow(NamedTuple):
    job: str
    step: int  # from 1
    machine: str | None  # None: lead time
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

    def spans(self) -> Spans:
        """Of the first replication."""
        return Spans.of(self.first_run, *self.step_clocks)

    def trace(self) -> Iterator[TraceRow]:
        """A row for each of the `spans`."""
        profile, steps = self.shop.profile, self.arrays.steps
        job = steps.job_of_step()
        for step, machine, start, end in zip(*self.spans(), strict=True):
            operator = NONE if machine == NONE else self.first_run.operator[step]
            yield TraceRow(
                self.ids[job[step]],
                int(step - steps.first_step[job[step]] + 1),
                None if machine == NONE else profile.machines[machine].id,
                None if operator == NONE else profile.operators[operator].id,
                to_time(float(start)),
                to_time(float(end)),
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


def _require_an_end(book: OrderBook, records: Run) -> None:
    endless = np.flatnonzero(records.end > book.shop.calendar.working(END_CLOCK))
    if len(endless):
        step, steps = endless[np.argmin(records.start[endless])], book.arrays.steps
        job = steps.job_of_step()[step]
        what, check = f"step {step - steps.first_step[job] + 1}", "its lead_hours and its release"
        if steps.function[step] != NONE:
            what = repr(list(book.shop.function_index)[steps.function[step]])
            check = "its quantity, the machines' units_per_hour and the shifts"
        raise InputError(
            f"job {book.ids[job]!r} would not be through {what} by the year {LAST_YEAR}; "
            f"check {check}"
        )
