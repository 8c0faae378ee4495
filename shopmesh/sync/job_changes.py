"""The events that bring one job's record to what an export says of it."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any, Literal

from messages.job import Job, JobData
from messages.shop_events import (
    JobArrived,
    JobCancelled,
    JobCompleted,
    JobEvent,
    JobReopened,
    StepCompleted,
    StepStarted,
    shop_source,
)
from shopmesh.sync.export import ListedJob, StepDone
from workers.ledger.records.export import KnownJobs
from workers.ledger.records.job import JobRecord

Change = Literal["arrived", "revised", "progressed", "completed", "cancelled", "reopened"]

_TERMS = [name for name in JobData.model_fields if name != "revision"]
_DEFAULTS = {name: field.default for name, field in JobData.model_fields.items()}


class JobChanges:
    """Collects the events for one job. Each is tried on a copy of its record as it is made."""

    def __init__(
        self, job_id: str, known: KnownJobs, time: datetime, numbers: Iterator[int]
    ) -> None:
        self.events: list[JobEvent] = []
        self.kinds: set[Change] = set()
        self._id, self._known, self._time, self._numbers = job_id, known, time, numbers
        self._record = known.records.get(job_id) or JobRecord(id=job_id, last_heard=time)
        self._order = order = known.orders.get(job_id)
        self._routed = order.placement if order and order.shop == known.shop else None

    @property
    def is_routed(self) -> bool:
        return self._routed is not None

    def match(self, listed: ListedJob, *, shows_progress: bool) -> None:
        record, job = self._record, listed.job
        if listed.is_finished and (record.is_finished or self._is_past_untold(listed)):
            return
        if record.completed or record.cancelled:
            self._send("reopened", JobReopened, self._time)
        if record.arrival is None:
            self._send("arrived", JobArrived, self._arrival(job), data=self._first_version(job))
        elif revised := self._next_version(job):
            self._send("revised", JobArrived, self._time, data=revised)
        self._report(listed, shows_progress)
        if listed.is_finished:
            self.complete(job.completed)

    def complete(self, time: datetime | None = None) -> None:
        assert self._record.arrival is not None
        # A completion from before the job was reopened would not stand.
        for attempt in (time, self._time):
            if attempt and self._record.is_open:
                when = max(self._record.arrival, min(attempt, self._time))
                self._send("completed", JobCompleted, when)

    def cancel(self) -> None:
        if (self._record.arrival or self._routed) and not self._record.cancelled:
            self._send("cancelled", JobCancelled, max(self._time, self._routed_at() or self._time))

    def _is_past_untold(self, listed: ListedJob) -> bool:
        """Whether a finished job is new here, and has no turnaround that could be recorded."""
        if self._record.arrival or self._routed:
            return False
        horizon, job = self._known.horizon, listed.job
        if job.completed is None or job.completed <= job.arrival:
            return True
        return horizon is not None and job.arrival <= horizon

    def _routed_at(self) -> datetime | None:
        decision = self._order.decision if self._order and self._routed else None
        return decision.time if decision else None

    def _arrival(self, job: Job) -> datetime:
        horizon, arrival = self._known.horizon, min(job.arrival, self._time)
        if horizon and arrival <= horizon:
            arrival = self._time
        # The export has the day on which the customer ordered, not that on which it came here.
        arrival = max(arrival, self._routed_at() or arrival)
        self._time = max(self._time, arrival)
        return arrival

    def _terms(self, job: Job) -> dict[str, Any]:
        """Of a routed order the shop knows the steps and the release, and the desk the rest."""
        terms = {name: job.__dict__[name] for name in _TERMS}
        if self._routed:
            ordered = self._routed.job.at_shop(self._known.shop).__dict__
            own = {name: terms[name] for name in ("steps", "release") if terms[name]}
            attributes = (terms["attributes"] or {}) | (ordered["attributes"] or {})
            terms |= {name: ordered[name] for name in _TERMS if ordered[name] != _DEFAULTS[name]}
            terms |= own | {"attributes": attributes or None}
        return terms

    def _first_version(self, job: Job) -> JobData:
        revision = self._routed.job.revision if self._routed else job.revision
        return JobData.model_construct(**self._terms(job), revision=revision)

    def _next_version(self, job: Job) -> JobData | None:
        """The job as it is to be announced again, or None if the record already has it so."""
        present, terms = self._record.job(), self._terms(job)
        is_same_product = (job.product, job.quantity) == (present.product, present.quantity)
        if not terms["steps"] and is_same_product:
            terms["steps"] = present.steps
        differs = any(present.__dict__[name] != value for name, value in terms.items())
        # An order's revisions are the desk's to number. Under one number, the later word stands.
        revision = present.revision
        if self._routed:
            ordered = self._routed.job.at_shop(self._known.shop)
            # Until the shop's system follows the desk's revision, the shop works to the old one.
            if terms["steps"] == ordered.steps or terms["steps"] != present.steps:
                revision = max(revision, ordered.revision)
        elif differs and self._order is None:
            revision = max(revision + 1, job.revision)
        if differs or revision != present.revision:
            return JobData.model_construct(**terms, revision=revision)
        return None

    def _report(self, listed: ListedJob, shows_progress: bool) -> None:
        done = {said.step: said for said in listed.done}
        if listed.is_finished:
            # Reports at the time of the export would follow the job's own completion.
            done = {number: said for number, said in done.items() if said.time}
        elif shows_progress:
            undone = (n for n in self._record.reports if n <= len(listed.job.steps))
            done = {n: StepDone(step=n, quantity=0) for n in undone if n not in done} | done
        for number, said in sorted(done.items()):
            where = {"step": number, "machine": said.machine}
            start, began = self._record.starts.get(number), said.started
            if began and began <= self._time and (start is None or start.time < began):
                self._send("progressed", StepStarted, began, data=where)
            self._report_quantity(said, where)

    def _report_quantity(self, said: StepDone, where: dict[str, Any]) -> None:
        revision, known = max(self._record.versions), self._record.reports.get(said.step)
        if known is None:
            is_known = said.quantity == 0 and said.time is None
        else:
            is_known = (known.quantity, known.revision) == (said.quantity, revision)
        if is_known and not (known and "revised" in self.kinds):
            return
        # A correction must be the latest word on the step, whenever the work was done.
        is_news = said.time and (known is None or known.time < said.time)
        time = min(said.time, self._time) if said.time and is_news else self._time
        progress = where | {"quantity": said.quantity, "revision": revision}
        self._send("progressed", StepCompleted, time, data=progress)

    def _send(self, change: Change, kind: type[JobEvent], time: datetime, **data: Any) -> None:
        source, sequence = shop_source(self._known.shop), str(next(self._numbers))
        event = kind.new(time, source=source, subject=self._id, sequence=sequence, **data)
        if not self.events and self._id in self._known.records:
            self._record = JobRecord.parse(self._record.to_json().encode())
        self._record.apply(event)
        self.events.append(event)
        self.kinds.add(change)
