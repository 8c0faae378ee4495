"""How a real shop differs from its profile."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from messages.job import Job, Step
from messages.shop import Capability, DispatchRule, Downtime, ShopProfile
from shopsim.luck import factors, spread_of


@dataclass(frozen=True)
class Drift:
    """How much slower and less steady a shop is than its profile says."""

    slowdown: float = 1.1  # steps and setups take this many times as long
    variability: float | None = 0.25  # None: the profile's, as for `dispatch`
    dispatch: DispatchRule | None = None
    days_between_outages: float | None = None  # the mean for each machine; None: it never fails
    outage_hours: float = 4  # the mean, in clock hours
    vendor_slowdown: float = 1  # a step's `lead_hours` take this many times as long, on average
    vendor_variability: float = 0


AS_PROFILED = Drift(slowdown=1, variability=None)


def true_profile(
    profile: ShopProfile, drift: Drift, start: datetime, end: datetime, seed: int = 0
) -> ShopProfile:
    """The shop as it works. Its outages between two times become its machines' downtime."""
    random = np.random.default_rng(seed)
    machines = tuple(
        machine.model_copy(
            update={
                "functions": {f: _slowed(how, drift) for f, how in machine.functions.items()},
                "downtime": (*machine.downtime, *_outages(drift, start, end, random)),
            }
        )
        for machine in profile.machines
    )
    variability = profile.variability if drift.variability is None else drift.variability
    return profile.model_copy(
        update={
            "machines": machines,
            "variability": variability,
            "dispatch": drift.dispatch or profile.dispatch,
        }
    )


def true_job(job: Job, drift: Drift, random: np.random.Generator) -> Job:
    """The job with the times that no machine's speed or pace sets: own setups and lead times."""
    if not any(step.setup_minutes or step.lead_hours for step in job.steps):
        return job
    luck = factors(random.standard_normal(len(job.steps)), spread_of(drift.vendor_variability))

    def slowed(step: Step, factor: float) -> Step:
        setup = step.setup_minutes and step.setup_minutes * drift.slowdown
        lead = step.lead_hours and step.lead_hours * drift.vendor_slowdown * factor
        return step.model_copy(update={"setup_minutes": setup, "lead_hours": lead})

    return job.model_copy(update={"steps": tuple(map(slowed, job.steps, luck.tolist()))})


def _slowed(how: Capability, drift: Drift) -> Capability:
    return Capability(
        units_per_hour=how.units_per_hour and how.units_per_hour / drift.slowdown,
        setup_minutes=how.setup_minutes * drift.slowdown,
        makeready_minutes=how.makeready_minutes * drift.slowdown,
        pace=how.pace / drift.slowdown,
    )


def _outages(
    drift: Drift, start: datetime, end: datetime, random: np.random.Generator
) -> list[Downtime]:
    outages: list[Downtime] = []
    while drift.days_between_outages:
        fails = start + timedelta(
            minutes=1 + int(random.exponential(drift.days_between_outages * 1440))
        )
        if fails >= end:
            break
        start = fails + timedelta(minutes=1 + int(random.exponential(drift.outage_hours * 60)))
        outages.append(Downtime(start=fails, end=start))
    return outages
