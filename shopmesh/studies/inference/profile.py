"""Puts a profile together from a step log, and says what it assumed."""

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from messages import limits
from messages.errors import InputError
from messages.job import Job
from messages.shop import Machine, Operator, ShopProfile
from shopmesh.files.records import Report
from shopmesh.studies.inference import crowding, wording
from shopmesh.studies.inference.speeds import infer_speeds
from shopmesh.studies.inference.waits import infer_waits
from shopmesh.studies.inference.week import infer_week
from shopmesh.studies.inference.work import ReportedWork, read_work
from shopsim.calendars import make_calendar, to_minutes


class Inferred(NamedTuple):
    profile: ShopProfile
    assumptions: list[str]
    stations: dict[str, list[str]]  # for each resource of the log, its machines in the profile
    work: ReportedWork


def infer_profile(
    shop_id: str, jobs: Sequence[Job], reports: Sequence[Report], timezone: str = "UTC"
) -> Inferred:
    """The profile that a step log implies. Figures are measured, never fitted to the turnaround."""
    week = infer_week(reports, ZoneInfo(timezone))
    calendar = make_calendar(timezone, week.shifts, week.holidays)
    work = read_work(jobs, reports, calendar)
    _require_few_machines(len(work.resources))
    counts = crowding.count_stations(work)
    _require_few_machines(sum(counts))
    skills = crowding.skills(work) if crowding.workers_are_tied(work) else []
    speeds = infer_speeds(work, counts)
    arrival = calendar.working(np.array([to_minutes(job.arrival) for job in jobs]))
    waits = infer_waits(work, arrival, counts, skills)

    # The simulator offers work to machines in the profile's order, so the most used come first.
    by_use = np.argsort(-np.bincount(work.resource, work.minutes) / counts, kind="stable").tolist()
    taken = set(work.resources)
    stations = {work.resources[r]: _names(work.resources[r], counts[r], taken) for r in by_use}
    profile = ShopProfile(
        id=shop_id,
        timezone=timezone,
        holidays=week.holidays,
        variability=speeds.variability,
        shifts=week.shifts,
        machines=tuple(
            Machine(id=name, functions=speeds.capabilities[resource])
            for resource in by_use
            for name in stations[work.resources[resource]]
        ),
        operators=tuple(
            Operator(id=name, functions=tuple(work.functions[f] for f in known))
            for name, known in zip(work.workers, skills, strict=False)
        ),
        waits=waits.by_function,
    )
    assumptions = [
        *wording.about_week(week, timezone, reports, calendar),
        *wording.about_machines(stations, any(report.machine for report in reports), speeds),
        wording.about_people(work, bool(skills)),
        *wording.about_speeds(work, speeds),
        wording.about_waits(waits),
        wording.NOT_IN_A_LOG,
    ]
    return Inferred(profile, assumptions, stations, work)


def _names(resource: str, stations: int, taken: set[str]) -> list[str]:
    """Names for a resource's stations. The first keeps the log's, which the shop's events use."""
    names, numbers = [resource], count(2)
    while len(names) < stations:
        suffix = f" #{next(numbers)}"
        name = resource[: limits.NAME_CHARACTERS - len(suffix)] + suffix
        if name not in taken:
            taken.add(name)
            names.append(name)
    return names


def _require_few_machines(machines: int) -> None:
    if machines > limits.MACHINES_IN_SHOP:
        raise InputError(
            f"the log needs more than {limits.MACHINES_IN_SHOP:,} machines, the limit for a shop; "
            "check its machine and activity columns with `shopmesh jobs`, or split it by site"
        )
