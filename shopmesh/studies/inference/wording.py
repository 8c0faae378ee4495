"""The assumptions behind an inferred profile, in sentences."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta

import numpy as np

from messages.job import Job
from messages.shop import Shift
from shopmesh.files.records import Report
from shopmesh.studies.inference.speeds import InferredSpeeds
from shopmesh.studies.inference.waits import Waits
from shopmesh.studies.inference.week import Week
from shopmesh.studies.inference.work import ReportedWork
from shopmesh.text import counted
from shopsim.calendars import Calendar, to_minutes

NOT_IN_A_LOG = (
    "Left at their defaults: one cell, first in first out, a cost of 1 an hour for each machine, "
    "no delivery time, no breakdowns and no holidays to come. Add those that you know."
)

_NAMES_SHOWN = 6


def about_week(
    week: Week, timezone: str, reports: Sequence[Report], calendar: Calendar
) -> Iterator[str]:
    hours = "; ".join(f"{' '.join(s.days)} {s.start}-{s.end}" for s in week.shifts)
    text = f"Open {hours} ({timezone})." if hours else "Always open."
    starts = np.array([to_minutes(report.start) for report in reports])
    outside = np.mean(calendar.clock(calendar.working(starts), starting=True) > starts + 1)
    if week.dates_only:
        text += " The log has dates and no times, so its working days count in full."
    elif outside >= 0.005:
        text += f" {100 * outside:.0f} % of the reports start outside these hours."
    yield text
    if week.shifts and timedelta(minutes=np.ptp(starts)) < timedelta(days=7):
        yield "The log covers less than a week, and the days that it lacks count as closed."
    if week.holidays:
        yield f"Working days with no report count as holidays: {_some(map(str, week.holidays))}."


def about_machines(
    stations: dict[str, list[str]], named: bool, speeds: InferredSpeeds
) -> Iterator[str]:
    if speeds.one_offs:
        rare = _some(f"{function!r} on {machine!r}" for function, machine in speeds.one_offs)
        yield f"A machine can do what the log shows it doing, but for one-offs: {rare}."
    elif named:
        yield "A machine can do what the log shows it doing."
    else:
        yield "The log names no machines, so each function has its own."
    if several := [f"{name!r} ({len(own)})" for name, own in stations.items() if len(own) > 1]:
        yield f"These work on several jobs at once, so have parallel stations: {_some(several)}."


def about_people(work: ReportedWork, as_operators: bool) -> str:
    if as_operators:
        return (
            f"The log shows {counted(len(work.workers), 'worker')} doing one step at a time, so "
            "they are operators, with the skills seen and the shop's hours."
        )
    if work.workers:
        return "Machines need no operator, as the log does not show each worker tied to one step."
    return "Machines need no operator, as the log names no workers."


def about_speeds(work: ReportedWork, speeds: InferredSpeeds) -> Iterator[str]:
    if not work.timed:
        yield (
            "The log has one time to a row. It is taken as the end of work that began when job and "
            "machine were both free, so the speeds include any idle time and are low."
        )
    rules = []
    if not work.has_own_time.all():
        rules.append(
            "A speed is units over working hours, less setups. A setup is the extra time after a "
            "change of function, where it stands out."
        )
    if work.has_own_time.any():
        rules.append(
            "Where steps have their own hours, a machine's pace is their planned run time over "
            "the time that they took, less their setups."
        )
    scatter = f"Step times scatter around these with a variability of {speeds.variability:g}."
    yield " ".join([*rules, scatter])
    if (idle := work.minutes[~work.has_units].sum()) > 0.005 * work.minutes.sum():
        yield (
            f"{100 * idle / work.minutes.sum():.0f} % of the hours are on functions for which "
            "the job reports no units. They count as waits, so the simulated utilisation is lower."
        )
    if speeds.unmeasured:
        yield (
            f"The log shows no time or no units for {_some(map(repr, speeds.unmeasured))}. "
            "These speeds are guesses: set them yourself."
        )


def about_book(week: Shift, timezone: str) -> Iterator[str]:
    yield (
        f"An order book shows no working hours. Open {' '.join(week.days)} {week.start}-{week.end} "
        f"({timezone}) is a guess, and every forecast rests on it: set your own `shifts`."
    )
    yield (
        "Each work centre is one machine, which needs no operator. Where several jobs can be "
        "worked on at once, copy the machine under another id."
    )
    yield "A step with its own hours takes as long as planned, until a history shows otherwise."


def about_vendors(jobs: Sequence[Job]) -> Iterator[str]:
    if names := sorted({s.function for job in jobs for s in job.steps if not s.needs_machine}):
        yield f"Steps that are all lead time need no machine: {_some(map(repr, names))}."


def about_guesses(functions: Sequence[str]) -> Iterator[str]:
    if functions:
        yield (
            f"The file has no hours for {_some(map(repr, functions))}. These speeds are guesses, "
            "at which a usual step takes an hour: set them yourself."
        )


def about_unreported(functions: Sequence[str]) -> Iterator[str]:
    if functions:
        yield (
            f"No report shows the speed of {_some(map(repr, functions))}. Such steps take their "
            "planned hours, or about an hour if they have none: check these."
        )


def about_waits(waits: Waits) -> str:
    if not waits.by_function:
        return (
            "Work and queues explain the time that jobs spend in the shop, so there are no waits."
        )
    return (
        f"For {100 * waits.share:.0f} % of their time in the shop, jobs lie idle and no queue "
        "explains it. The log does not say why: outside work, transport, batching or "
        "unreported work. More machines would not shorten this. It is in `waits`, for "
        f"{counted(len(waits.by_function), 'function')}."
    )


def _some(names: Iterable[str]) -> str:
    every = list(names)
    rest = len(every) - _NAMES_SHOWN
    return ", ".join(every[:_NAMES_SHOWN]) + (f" and {rest} more" if rest > 0 else "")
