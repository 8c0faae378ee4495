"""All that a shop has said of one job.

Each field keeps the least or the greatest of what it was told, so a record depends on the set of
its events, not on their order or on how often each came.
"""

import math
from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple, Self

from pydantic import AwareDatetime, Field

from messages.job import Job, JobData, Step
from messages.shop_events import (
    JobArrived,
    JobCancelled,
    JobCompleted,
    JobEvent,
    StepCompleted,
    StepStarted,
)
from workers.ledger.records.lifecycle import JobDates

# Work is added up in whole billionths of a unit, so that it never drifts away from zero.
NANOS_PER_UNIT = 10**9
_REVISIONS_KEPT = 20


class JobVersion(NamedTuple):
    time: datetime
    job: JobData


class StartReport(NamedTuple):
    time: datetime
    machine: str | None

    def rank(self) -> tuple[datetime, str]:
        return self.time, self.machine or ""


class StepReport(NamedTuple):
    time: datetime
    quantity: float | None
    revision: int
    machine: str | None

    def rank(self) -> tuple[datetime, int, float, str]:
        done = math.inf if self.quantity is None else self.quantity
        return self.time, self.revision, done, self.machine or ""


class JobRecord(JobDates):
    """A job at a shop: its `versions` by revision, and each step's latest start and report."""

    id: str
    last_heard: AwareDatetime
    versions: dict[int, JobVersion] = Field(default_factory=dict)
    starts: dict[int, StartReport] = Field(default_factory=dict)
    reports: dict[int, StepReport] = Field(default_factory=dict)

    @classmethod
    def parse(cls, text: bytes) -> Self:
        record = cls.model_validate_json(text)
        if record.arrival and not record.versions:
            raise ValueError("the job has arrived, and has no steps")
        return record

    def job(self) -> Job:
        """The job as last revised, arriving when it was first announced. It must have arrived."""
        if self.arrival is None:
            raise LookupError(f"job {self.id!r} has not arrived")
        fields = self.versions[max(self.versions)].job.__dict__
        return Job.model_construct(
            **fields, id=self.id, arrival=self.arrival, completed=self.completed
        )

    def apply(self, event: JobEvent) -> None:
        time = event.time
        if time > self.last_heard:
            self.last_heard = time
        if isinstance(event, StepCompleted):
            said = event.data
            report = StepReport(time, said.quantity, said.revision or 1, said.machine)
            known = self.reports.get(said.step)
            self.reports[said.step] = max(known, report, key=StepReport.rank) if known else report
        elif isinstance(event, JobArrived):
            if event.data is None or not (event.data.steps or event.data.product):
                return
            self.arrival = min(self.arrival or time, time)
            self._add_version(JobVersion(time, event.data))
        elif isinstance(event, StepStarted):
            start = StartReport(time, event.data.machine)
            earlier = self.starts.get(event.data.step, start)
            self.starts[event.data.step] = max(earlier, start, key=StartReport.rank)
        elif isinstance(event, JobCompleted):
            self.completed = min(self.completed or time, time)
        elif isinstance(event, JobCancelled):
            self.cancelled = min(self.cancelled or time, time)

    def revised(self, order: Job) -> Self:
        """A copy in which `order` is the highest revision, to see what would be left of it."""
        version = {max(order.revision, *self.versions): JobVersion(order.arrival, order.as_data())}
        return self.model_copy(update={"versions": self.versions | version})

    def remaining_steps(self) -> list[Step]:
        """A copy of each step, with the quantity still to do. Empty unless the job is open."""
        steps = self.job().steps if self.is_open else ()
        left = zip(steps, self.remaining_nanos(), strict=True)
        return [step.with_units_left(n / NANOS_PER_UNIT) for step, (_, n) in left]

    def steps_done(self) -> tuple[bool, ...]:
        """For each step of an open job. One with no units is done only once it is reported."""
        left = enumerate(self.remaining_nanos(), 1)
        return tuple(not nanos and number in self.reports for number, (_, nanos) in left)

    def remaining_nanos(self) -> list[tuple[str, int]]:
        """Each step's function, and the billionths of a unit still to do. Empty unless open."""
        if not self.is_open:
            return []
        remaining = []
        for number, step in enumerate(self.versions[max(self.versions)].job.steps, 1):
            nanos = round(step.quantity * NANOS_PER_UNIT)
            if number in self.reports:
                done = self._units_done(number, step.function)
                nanos = max(0, nanos - round(done * NANOS_PER_UNIT))
            remaining.append((step.function, nanos))
        return remaining

    def to_json(self) -> str:
        return self.model_dump_json(exclude_none=True)

    def _units_done(self, number: int, function: str) -> float:
        report = self.reports[number]
        # A shop that never names a revision worked to the first one that it announced.
        worked_to = report.revision
        if worked_to not in self.versions:
            worked_to = min((r for r in self.versions if r > worked_to), default=max(self.versions))
        steps = self.versions[worked_to].job.steps
        if number > len(steps) or steps[number - 1].function != function:
            return 0
        return steps[number - 1].quantity if report.quantity is None else report.quantity

    def _add_version(self, version: JobVersion) -> None:
        revision = version.job.revision
        known = self.versions.get(revision)
        if known is None:
            self.versions[revision] = version
            if len(self.versions) > _REVISIONS_KEPT:
                del self.versions[min(self.versions)]
        elif known.job == version.job and known.time == version.time:
            return
        else:
            self.versions[revision] = max(known, version, key=_version_rank)


def by_arrival(records: Iterable[JobRecord]) -> list[JobRecord]:
    """Those that have arrived, the earliest first."""
    return sorted((r for r in records if r.arrival), key=lambda r: (r.arrival, r.id))


def _version_rank(version: JobVersion) -> tuple[datetime, str]:
    return version.time, version.job.model_dump_json()
