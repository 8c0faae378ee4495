"""Turns a history file into the events that its shop would have published."""

import hashlib
from collections.abc import Iterator
from datetime import datetime
from itertools import groupby
from operator import attrgetter
from typing import Any

from messages.job import Job
from messages.shop_events import (
    JobArrived,
    JobCompleted,
    JobEvent,
    StepCompleted,
    StepStarted,
    shop_source,
)
from shopmesh.files.records import JobFile, Report, WorkDone
from workers.ledger.records.job import JobRecord
from workers.ledger.records.memory import MemoryLedger


def history_events(history: JobFile, shop_id: str, taken: datetime | None = None) -> list[JobEvent]:
    """In the order of their times. The same file always gives the same events, ids and all.

    Work that is done and has no time is reported at `taken`, by default the file's latest time.
    A job that is finished and has no time has no turnaround either, and is left out.
    """
    source = shop_source(shop_id)
    reports = {job: list(rows) for job, rows in groupby(history.reports, attrgetter("job"))}
    done = {job: list(rows) for job, rows in groupby(history.work_done, attrgetter("job"))}
    if done and taken is None:
        ends = [job.completed or job.arrival for job in history.jobs]
        taken = max([*ends, *(report.end or report.start for report in history.reports)])
    events = [
        event
        for job in history.jobs
        if job.completed or not history.is_finished(job)
        for event in _job_events(job, reports.get(job.id, []), done.get(job.id, []), taken, source)
    ]
    return sorted(events, key=attrgetter("time"))


def undated_jobs(history: JobFile) -> list[Job]:
    """Those that `history_events` leaves out."""
    return [job for job in history.jobs if history.is_finished(job) and not job.completed]


def history_records(history: JobFile) -> list[JobRecord]:
    """The file as the ledger would keep it, by arrival."""
    return MemoryLedger(history_events(history, "history")).jobs()


def _job_events(
    job: Job, reports: list[Report], done: list[WorkDone], taken: datetime | None, source: str
) -> Iterator[JobEvent]:
    def event(kind: type[JobEvent], time: datetime, **attributes: Any) -> JobEvent:
        name = f"{kind.__name__} {job.id} {time} {attributes}".encode()
        event_id = hashlib.blake2b(name, digest_size=12).hexdigest()
        return kind.new(time, source=source, id=event_id, subject=job.id, **attributes)

    yield event(JobArrived, job.arrival, data=job.as_data())
    for report in reports:
        step = {"step": report.step, "machine": report.machine}
        if report.start != report.end:
            yield event(StepStarted, report.start, data=step)
        if report.end is not None:
            progress = step | {"quantity": report.total, "revision": job.revision}
            yield event(StepCompleted, report.end, data=progress)
    if job.completed is not None:
        yield event(JobCompleted, job.completed)
    elif taken is not None:
        for work in done:
            quantity = None if work.is_finished else work.units
            made = {"step": work.step, "quantity": quantity, "revision": job.revision}
            yield event(StepCompleted, max(taken, job.arrival), data=made)
