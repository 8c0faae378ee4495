"""Replications of a list of jobs in a shop, and what a person wants to know of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np

from messages.errors import InputError
from messages.job import Job
from messages.limits import LAST_YEAR
from messages.shop import ShopProfile
from shopsim.arrays import ALL_JOBS, NONE, Floats, JobArrays, Run
from shopsim.calendars import END_CLOCK, to_time
from shopsim.engine import run
from shopsim.intervals import Estimate, estimates
from shopsim.jobs import compile_jobs
from shopsim.luck import lucks
from shopsim.shop import Shop, compile_shop
from shopsim.statistics import Progress, Replications, first_start, replicate
from shopsim.trace import job_of_step, step_clocks

_MOST_LEAD_HOURS = 10 * 366 * 24
_LATEST_DUE = datetime(LAST_YEAR, 12, 31, tzinfo=UTC)


class TraceRow(NamedTuple):
    job: str
    step: int  # from 1
    machine: str
    operator: str | None
    start: datetime  # with its setup
    end: datetime


class Summary(NamedTuple):
    """Over the replications. The fields that `Figures` has too mean the same."""

    late: Estimate
    moves: Estimate
    tardiness_minutes: Estimate
    turnaround_minutes: Estimate
    makespan_minutes: Estimate
    utilisation: dict[str, Estimate]  # by machine
    bottleneck: str | None  # the machine with the highest; None: no machine did any work

    def figures(self) -> dict[str, Estimate]:
        """Those of the whole shop, by name."""
        return {name: v for name, v in self._asdict().items() if isinstance(v, Estimate)}


@dataclass(frozen=True)
class Simulation:
    shop: Shop
    jobs: Sequence[Job]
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
        return self.step_clocks[1][self.arrays.first_step[1:] - 1]

    def trace(self) -> Iterator[TraceRow]:
        """Every step of the first replication, in order of start."""
        profile, records, (start, end) = self.shop.profile, self.first_run, self.step_clocks
        job = job_of_step(self.arrays)
        number = np.arange(len(job)) - self.arrays.first_step[job] + 1
        for step in np.argsort(start, kind="stable"):
            operator = records.operator[step]
            yield TraceRow(
                self.jobs[job[step]].id,
                int(number[step]),
                profile.machines[records.machine[step]].id,
                None if operator == NONE else profile.operators[operator].id,
                to_time(float(start[step])),
                to_time(float(end[step])),
            )


def simulate(
    profile: ShopProfile,
    jobs: Sequence[Job],
    replications: int = 1,
    seed: int = 0,
    progress: Progress | None = None,
) -> Simulation:
    """Raises `InputError` for a job that the shop can never do, or never finish."""
    shop = compile_shop(profile)
    shop.require_able(jobs)
    arrays = compile_jobs(shop, jobs)
    luck = next(lucks(shop, arrays, seed))
    first_run = run(shop.arrays, arrays, first_start(shop, arrays), luck, ALL_JOBS)
    _require_an_end(shop, jobs, arrays, first_run)
    runs = replicate(shop, arrays, replications, seed, progress=progress)
    return Simulation(shop, jobs, arrays, seed, first_run, runs)


def with_lead_time(jobs: Sequence[Job], hours: float) -> list[Job]:
    """A job with no due time is due so many clock hours after its arrival."""
    if not 0 < hours <= _MOST_LEAD_HOURS:
        raise InputError(f"the lead time must be over 0 and at most {_MOST_LEAD_HOURS:,} hours")
    lead = timedelta(hours=hours)
    return [
        job if job.due else job.model_copy(update={"due": min(job.arrival + lead, _LATEST_DUE)})
        for job in jobs
    ]


def _require_an_end(shop: Shop, jobs: Sequence[Job], arrays: JobArrays, records: Run) -> None:
    endless = np.flatnonzero(records.end > shop.calendar.working(END_CLOCK))
    if len(endless):
        step = endless[np.argmin(records.start[endless])]
        job = job_of_step(arrays)[step]
        function = jobs[job].steps[step - arrays.first_step[job]].function
        raise InputError(
            f"job {jobs[job].id!r} would not be through {function!r} by the year {LAST_YEAR}; "
            "check its quantity, the machines' units_per_hour and the shifts"
        )
