"""A shop's past jobs: replays a history file as its events, and reads back what is recorded."""

import hashlib
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import groupby
from operator import attrgetter
from typing import Any

from messages.client import ShopClient, shop_source
from messages.job import Job
from messages.shop_events import JobArrived, JobCompleted, JobEvent, StepCompleted, StepStarted
from shopmesh.files.records import JobFile, Report
from shopmesh.operations.health import wait_for_ledger
from workers.ledger.reads.shops import read_jobs, read_profile, shop_ids
from workers.ledger.records.job import JobRecord
from workers.ledger.records.memory import MemoryLedger
from workers.runtime.database import Database


def replay(db: Database, shop_id: str, events: Sequence[JobEvent]) -> bool:
    """Publishes them as the shop would. Returns whether they were applied, or still wait."""
    ShopClient(db.redis, shop_id, prefix=db.keys.prefix).publish(events)
    return shop_id in shop_ids(db) and wait_for_ledger(db, [db.keys.shop(shop_id)])


def read_history(db: Database, shop_id: str) -> list[Job]:
    """The shop's finished and open jobs, by arrival."""
    read_profile(db, shop_id)
    return [record.job() for record in read_jobs(db, shop_id) if record.cancelled is None]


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
