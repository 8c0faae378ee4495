"""The ledger's records as flat rows. Times are clock minutes; what has not happened is infinite."""

from datetime import datetime
from math import inf
from typing import NamedTuple

from messages.job import Job, JobData, Step
from shopsim.calendars import to_minutes
from workers.ledger.records.job import JobRecord
from workers.ledger.records.progress import NANOS_PER_UNIT, nanos_left

# Even a job that is done as it arrives is open at that instant, when it gets its forecast.
_SHORTEST_STAY = 1e-6


class StepRow(NamedTuple):
    """A step, with when and where the shop said that it started, and its latest report."""

    step: Step
    started: float = inf
    started_on: str | None = None
    reported: float = inf
    reported_on: str | None = None
    units_left: float = 0.0  # by that report
    implied: float = inf  # when a later step's report showed that it was done


class PauseRow(NamedTuple):
    """A time in which a job waited for something other than a machine."""

    begin: float
    end: float  # when the shop said that it was over
    until: float  # when the shop expected that


class JobRow(NamedTuple):
    """One revision of a job. It stood from `since` until it `left`, by its end or a revision."""

    id: str
    arrival: float
    since: float
    left: float
    finished: bool  # it left as a finished job, not a cancelled or a revised one
    job: JobData
    steps: tuple[StepRow, ...]
    pauses: tuple[PauseRow, ...] = ()
    reopened: bool = False
    is_order: bool = False  # it was routed to the shop, and is no walk-in


def arriving(job: Job, now: datetime) -> JobRow:
    """The row of an order that reaches the shop now, or at its arrival if that is later."""
    arrival = to_minutes(max(now, job.arrival))
    steps = tuple(map(StepRow, job.steps))
    return JobRow(job.id, arrival, arrival, inf, False, job, steps, is_order=True)


def rows_of(record: JobRecord) -> list[JobRow]:
    """A row for each revision that was ever the job's latest."""
    if record.arrival is None:
        return []
    arrival, cancelled = to_minutes(record.arrival), _minutes(record.cancelled)
    left = max(arrival + _SHORTEST_STAY, min(cancelled, _minutes(record.completed)))
    # A completion before the arrival is a faulty record, with no turnaround to learn from.
    finished = record.is_finished and _minutes(record.completed) >= arrival
    pauses = (
        PauseRow(to_minutes(p.begin), _minutes(p.end), _minutes(p.until)) for p in record.pauses
    )
    rest = tuple(pauses), record.was_reopened, record.is_order
    rows: list[JobRow] = []
    for revision in sorted(record.versions, reverse=True):
        time, job = record.versions[revision]
        since = to_minutes(time) if revision > min(record.versions) else arrival
        since = max(since, arrival)
        if since < left:
            steps = _steps(record, revision, job)
            rows.append(JobRow(record.id, arrival, since, left, finished, job, steps, *rest))
            left, finished = since, False
    return rows[::-1]


def _steps(record: JobRecord, revision: int, job: JobData) -> tuple[StepRow, ...]:
    if not record.reports and not record.starts:
        return tuple(map(StepRow, job.steps))
    return tuple(
        StepRow(
            step,
            *((to_minutes(start.time), start.machine) if start else (inf, None)),
            *((to_minutes(report.time), report.machine) if report else (inf, None)),
            nanos_left(step, report) / NANOS_PER_UNIT,
            _minutes(implied_at),
        )
        for step, start, report, _, implied_at in record.progress(revision)
    )


def _minutes(time: datetime | None) -> float:
    return inf if time is None else to_minutes(time)
