"""Simulates a log's own jobs in the shop inferred from it, to set against what happened."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from messages.job import Job
from messages.shop import ShopProfile
from shopmesh.studies.inference.profile import Inferred
from shopsim.arrays import ALL_JOBS, INSTANT, Floats
from shopsim.calendars import to_minutes
from shopsim.completions import done_clocks, work_ends
from shopsim.engine import run
from shopsim.jobs import compile_jobs
from shopsim.luck import lucks
from shopsim.runs.figures import first_start
from shopsim.shop import compile_shop

TOLERANCE = 0.3  # a simulated median further than this from the real one earns a warning

_MOST_REPLICATIONS = 50
_STEPS_IN_ALL = 2_000_000


class Turnaround(NamedTuple):
    """A summary of turnaround times, in clock hours."""

    median: float
    mean: float
    ninth_decile: float


class Use(NamedTuple):
    """How busy a resource's stations were, as shares of the open time that the log covers."""

    stations: int
    real: float
    simulated: float


class Check(NamedTuple):
    """The log beside its simulation. The turnarounds are None if no job of the log is completed."""

    real: Turnaround | None
    simulated: Turnaround | None
    without_waits: Turnaround | None
    utilisation: dict[str, Use]  # by resource

    def median_error(self) -> float | None:
        """How far the simulated median is above the real one, as a share of it."""
        if not (self.real and self.simulated and self.real.median):
            return None
        return self.simulated.median / self.real.median - 1


def check_profile(inferred: Inferred, jobs: Sequence[Job], seed: int = 0) -> Check:
    profile, work = inferred.profile, inferred.work
    hours, busy = simulate_log(profile, jobs, seed, until=work.end.max())
    bare = (
        simulate_log(profile.model_copy(update={"waits": {}}), jobs, seed)[0]
        if profile.waits
        else hours
    )
    simulated = dict(zip((machine.id for machine in profile.machines), busy, strict=True))
    real = dict(zip(work.resources, np.bincount(work.resource, work.minutes), strict=True))
    open_minutes = max(work.end.max() - work.start.min(), INSTANT)
    utilisation = {
        resource: Use(
            len(machines),
            float(real[resource] / len(machines) / open_minutes),
            float(np.mean([simulated[machine] for machine in machines]) / open_minutes),
        )
        for resource, machines in inferred.stations.items()
    }
    completed = [job.completed is not None for job in jobs]
    return Check(
        summarise(real_hours(jobs)[completed]),
        summarise(hours[:, completed]),
        summarise(bare[:, completed]),
        utilisation,
    )


def real_hours(jobs: Sequence[Job]) -> Floats:
    """Each job's turnaround in clock hours; NaN if it is not completed."""
    ends = [to_minutes(job.completed) if job.completed else np.nan for job in jobs]
    return np.array([(end - to_minutes(j.arrival)) / 60 for end, j in zip(ends, jobs, strict=True)])


def simulate_log(
    profile: ShopProfile, jobs: Sequence[Job], seed: int = 0, until: float = np.inf
) -> tuple[Floats, Floats]:
    """Turnaround hours by replication and job, and each machine's mean minutes of work.

    Work counts up to the working minute `until`, where the log is cut off too.
    """
    shop = compile_shop(profile)
    arrays = compile_jobs(shop, jobs)
    start = first_start(shop, arrays)
    replications = max(1, min(_MOST_REPLICATIONS, _STEPS_IN_ALL // len(arrays.steps.function)))
    hours, busy = [], np.zeros(len(profile.machines))
    for luck in islice(lucks(shop, arrays, seed), replications):
        records = run(shop.arrays, arrays, start, luck, ALL_JOBS)
        hours.append(np.maximum(done_clocks(shop.calendar, records) - arrays.ready_clock, 0) / 60)
        ends = work_ends(shop.calendar, records)
        minutes = np.minimum(ends, until) - np.minimum(records.start, until)
        busy += np.bincount(records.machine + 1, minutes, len(busy) + 1)[1:]
    return np.array(hours), busy / replications


def summarise(hours: Floats) -> Turnaround | None:
    if not hours.size:
        return None
    median, ninth_decile = np.quantile(hours, [0.5, 0.9]).tolist()
    return Turnaround(median, float(hours.mean()), ninth_decile)
