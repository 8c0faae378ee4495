"""Puts a profile together from a step log, and says what it assumed."""

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from messages import limits
from messages.job import Job
from messages.shop import Capability, Machine, Operator, ShopProfile
from shopmesh.files.records import Report
from shopmesh.studies.inference import crowding, wording
from shopmesh.studies.inference.order_book import (
    PlannedWork,
    WorkCentres,
    planned_work,
    require_few_machines,
)
from shopmesh.studies.inference.paces import Paces, infer_paces
from shopmesh.studies.inference.speeds import InferredSpeeds, infer_speeds
from shopmesh.studies.inference.waits import infer_waits
from shopmesh.studies.inference.week import infer_week
from shopmesh.studies.inference.work import ReportedWork, first_ready, read_work
from shopsim.calendars import make_calendar


class Inferred(NamedTuple):
    profile: ShopProfile
    assumptions: list[str]
    stations: dict[str, list[str]]  # for each resource of the log, its machines in the profile
    work: ReportedWork


def infer_profile(
    shop_id: str,
    jobs: Sequence[Job],
    reports: Sequence[Report],
    timezone: str = "UTC",
    work_centres: WorkCentres | None = None,
) -> Inferred:
    """The profile that a step log implies. Figures are measured, never fitted to the turnaround."""
    reports = machine_reports(jobs, reports)
    week = infer_week(reports, ZoneInfo(timezone))
    calendar = make_calendar(timezone, week.shifts, week.holidays)
    work = read_work(jobs, reports, calendar)
    require_few_machines(len(work.resources))
    counts = crowding.count_stations(work)
    require_few_machines(sum(counts))
    skills = crowding.skills(work) if crowding.workers_are_tied(work) else []
    by_speed = work.take(~work.has_own_time)
    speeds, paces = infer_speeds(by_speed, counts), infer_paces(jobs, work.take(work.has_own_time))
    if paces.minutes > by_speed.minutes.sum():
        speeds = speeds._replace(variability=paces.variability)
    waits = infer_waits(work, first_ready(jobs, calendar), counts, skills)

    # The simulator offers work to machines in the profile's order, so the most used come first.
    by_use = np.argsort(-np.bincount(work.resource, work.minutes) / counts, kind="stable").tolist()
    taken = set(work.resources)
    stations = {work.resources[r]: _names(work.resources[r], counts[r], taken) for r in by_use}
    capabilities = _capabilities(work, speeds, paces)
    machines = {name: dict(capabilities[r]) for r in by_use for name in stations[work.resources[r]]}
    unreported = _add_unreported(machines, planned_work(jobs, work_centres or {}))
    require_few_machines(len(machines))
    anybodys = [function for function in unreported if function not in work.functions]
    profile = ShopProfile(
        id=shop_id,
        timezone=timezone,
        holidays=week.holidays,
        variability=speeds.variability,
        shifts=week.shifts,
        machines=tuple(Machine(id=name, functions=own) for name, own in machines.items()),
        operators=tuple(
            Operator(id=name, functions=(*(work.functions[f] for f in known), *anybodys))
            for name, known in zip(work.workers, skills, strict=False)
        ),
        waits=waits.by_function,
    )
    assumptions = [
        *wording.about_week(week, timezone, reports, calendar),
        *wording.about_machines(stations, any(report.machine for report in reports), speeds),
        wording.about_people(work, bool(skills)),
        *wording.about_speeds(work, speeds),
        *wording.about_unreported(unreported),
        *wording.about_vendors(jobs),
        wording.about_waits(waits),
        wording.NOT_IN_A_LOG,
    ]
    return Inferred(profile, assumptions, stations, work)


def machine_reports(jobs: Sequence[Job], reports: Sequence[Report]) -> list[Report]:
    """Leaves out those of vendors' steps, which say nothing of the shop's machines or hours."""
    steps = {job.id: job.steps for job in jobs}
    return [report for report in reports if steps[report.job][report.step - 1].needs_machine]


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


def _capabilities(
    work: ReportedWork, speeds: InferredSpeeds, paces: Paces
) -> list[dict[str, Capability]]:
    """For each resource, its speeds and its paces together."""
    joined = [dict(own) for own in speeds.capabilities]
    for (resource, function), pace in paces.by_pair.items():
        name = work.functions[function]
        known = joined[resource].get(name, Capability())
        joined[resource][name] = known.model_copy(update={"pace": pace})
    return joined


def _add_unreported(machines: dict[str, dict[str, Capability]], planned: PlannedWork) -> list[str]:
    """Gives the planned work that no report shows a machine, or a speed. Returns its functions."""
    able = {(f, bool(c.units_per_hour)) for own in machines.values() for f, c in own.items()}
    added: dict[str, None] = {}
    for centre, capabilities in planned.capabilities.items():
        for function, needed in capabilities.items():
            if (function, True) in able or (function, bool(needed.units_per_hour)) in able:
                continue
            added[function] = None
            doing = [own for own in machines.values() if function in own]
            for own in doing or [machines.setdefault(centre, {})]:
                speed = {"units_per_hour": needed.units_per_hour}
                own[function] = own.get(function, needed).model_copy(update=speed)
    return list(added)
