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
from shopmesh.files.records import JobFile, Report
from workers.ledger.records.job import JobRecord
from workers.ledger.records.memory import MemoryLedger


def history_events(history: JobFile, shop_id: str) -> list[JobEvent]:
    """In the order of their times. The same file always gives the same events, ids and all."""
    source = shop_source(shop_id)
    reports = {job: list(rows) for job, rows in groupby(history.reports, attrgetter("job"))}
    events = [
        event for job in history.jobs for event in _job_events(job, reports.get(job.id, []), source)
    ]
    return sorted(events, key=attrgetter("time"))


def history_records(history: JobFile) -> list[JobRecord]:
    """The file as the ledger would keep it, by arrival."""
    return MemoryLedger(history_events(history, "history")).jobs()


def _job_events(job: Job, reports: list[Report], source: str) -> Iterator[JobEvent]:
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
