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
    functions: list[str]
    resources: list[str]
    workers: list[str]
    timed: bool  # False: the log has one time to a row, and the starts are estimates

    @property
    def minutes(self) -> Floats:
        return self.end - self.start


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
    timed = any(r.end and r.end > r.start for r in reports)
    if not timed:
        # Work began once both the job and the resource were through with their last.
        arrival = calendar.working(np.array([to_minutes(j.arrival) for j in jobs]))[job]
        ready = np.maximum(reach_before(job, end, end), reach_before(resource, end, end))
        start = np.minimum(np.maximum(ready, arrival), end)
    start = np.clip(reach_before(job * len(resources) + resource, start, end), start, end)

    reported = np.array([r.quantity for r in reports])
    weight = np.where(np.bincount(step, reported)[step] > 0, reported, 1.0)
    ordered = np.array([s.quantity for j in jobs for s in j.steps])
    quantity = ordered[step] * weight / np.bincount(step, weight)[step]
    _, job_function = np.unique(job * len(functions) + function, return_inverse=True)
    has_units = np.bincount(job_function, quantity)[job_function] > 0
    return ReportedWork(
        job, step, function, resource, worker, start, end, quantity, has_units,
        functions, resources, workers, timed,
    )  # fmt: skip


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
