"""A step log as arrays, in the shop's working minutes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from messages.job import Job
from shopmesh.files.records import Report
from shopsim.arrays import NONE, Flags, Floats, Ints
from shopsim.calendars import Calendar, to_minutes


class ReportedWork(NamedTuple):
    """A row for each report. Steps are numbered through all the jobs, from 0."""

    job: Ints
    step: Ints
    function: Ints
    resource: Ints  # what the log calls a machine; the function, where it names none
    worker: Ints  # or NONE
    start: Floats  # no earlier than the end of the job's previous report from that resource
    end: Floats
    quantity: Floats  # its share of the step's
    has_units: Flags  # whether the job reports any for this function, here or in another step
    has_own_time: Flags  # whether its step has run_minutes
    is_whole: Flags  # whether its step is done
    lead_before: Floats  # clock minutes of lead time since the job's previous reported step
    calendar: Calendar
    functions: list[str]
    resources: list[str]
    workers: list[str]
    timed: bool  # False: the log has one time to a row, and the starts are estimates

    @property
    def minutes(self) -> Floats:
        return self.end - self.start

    def take(self, rows: Flags) -> "ReportedWork":
        return ReportedWork._make(f[rows] if isinstance(f, np.ndarray) else f for f in self)


def read_work(jobs: Sequence[Job], reports: Sequence[Report], calendar: Calendar) -> ReportedWork:
    """Turns reports into arrays. A report that is still running counts as one of no length."""
    job_index = {job.id: k for k, job in enumerate(jobs)}
    first_step = np.cumsum([0, *(len(job.steps) for job in jobs)])
    job = np.array([job_index[r.job] for r in reports])
    step = first_step[job] + [r.step - 1 for r in reports]
    function, functions = _numbered([r.function for r in reports])
    resource, resources = _numbered(_resource_names(reports))
    worker, workers = _numbered([r.worker for r in reports])

    start = calendar.working(np.array([to_minutes(r.start) for r in reports]))
    end = calendar.working(np.array([to_minutes(r.end or r.start) for r in reports]))
    lead_before = _lead_before(jobs, step)
    timed = any(r.end and r.end > r.start for r in reports)
    if not timed:
        # Work began once both the job and the resource were through with their last.
        ready = np.maximum(reach_before(job, end, end), first_ready(jobs, calendar)[job])
        ready = after_lead(calendar, ready, lead_before)
        start = np.minimum(np.maximum(ready, reach_before(resource, end, end)), end)
    start = np.clip(reach_before(job * len(resources) + resource, start, end), start, end)

    reported = np.array([r.quantity for r in reports])
    weight = np.where(np.bincount(step, reported)[step] > 0, reported, 1.0)
    ordered = np.array([s.quantity for j in jobs for s in j.steps])
    quantity = ordered[step] * weight / np.bincount(step, weight)[step]
    _, job_function = np.unique(job * len(functions) + function, return_inverse=True)
    has_units = np.bincount(job_function, quantity)[job_function] > 0
    has_own_time = np.array([s.run_minutes is not None for j in jobs for s in j.steps])[step]
    is_completed = np.array([j.completed is not None for j in jobs])[job]
    is_whole = is_completed | (np.bincount(step, reported)[step] >= ordered[step])
    return ReportedWork(
        job, step, function, resource, worker, start, end, quantity, has_units, has_own_time,
        is_whole, lead_before, calendar, functions, resources, workers, timed,
    )  # fmt: skip


def first_ready(jobs: Sequence[Job], calendar: Calendar) -> Floats:
    """The working minute from which each job could start."""
    times = [max(job.arrival, job.release or job.arrival) for job in jobs]
    return calendar.working(np.array([to_minutes(time) for time in times]))


def after_lead(calendar: Calendar, ready: Floats, lead_minutes: Floats) -> Floats:
    """The working minutes at which jobs that leave at `ready` are back from their lead time."""
    back, away = ready.copy(), lead_minutes > 0
    if away.any():
        back[away] = calendar.working(calendar.clock(ready[away]) + lead_minutes[away])
    return back


def reach_before(group: Ints, order: Floats, end: Floats) -> Floats:
    """For each row, the latest `end` among the earlier rows of its group, or minus infinity."""
    reach: dict[int, float] = {}
    before = np.empty(len(group))
    rows = np.argsort(order, kind="stable")
    for row, key, time in zip(rows.tolist(), group[rows].tolist(), end[rows].tolist(), strict=True):
        before[row] = latest = reach.get(key, -np.inf)
        reach[key] = max(latest, time)
    return before


def rows_of(group: Ints, count: int) -> list[Ints]:
    """The rows of each group from 0 up to `count`, in order."""
    rows = np.argsort(group, kind="stable")
    edges = group[rows].searchsorted(np.arange(count + 1))
    return [rows[edges[k] : edges[k + 1]] for k in range(count)]


def _lead_before(jobs: Sequence[Job], step: Ints) -> Floats:
    reported, before = set(step.tolist()), list[float]()
    for job in jobs:
        minutes = 0.0
        for own in job.steps:
            is_reported = len(before) in reported
            before.append(minutes)
            minutes = (0 if is_reported else minutes) + 60 * (own.lead_hours or 0)
    return np.array(before)[step]


def _resource_names(reports: Sequence[Report]) -> list[str]:
    """A report that names no machine goes to the last that was named for its function."""
    named = {r.function: r.machine for r in reversed(reports) if r.machine}
    names = []
    for report in reports:
        named[report.function] = report.machine or named.get(report.function, report.function)
        names.append(named[report.function])
    return names


def _numbered(names: Sequence[str | None]) -> tuple[Ints, list[str]]:
    index: dict[str, int] = {}
    numbers = [NONE if name is None else index.setdefault(name, len(index)) for name in names]
    return np.array(numbers, np.int64), list(index)
