"""The events that bring one job's record to what an export says of it."""

from collections.abc import Callable, Iterator, Sequence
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
from workers.ledger.records.progress import StepReport, StepState, nanos_left

Change = Literal["arrived", "revised", "progressed", "completed", "cancelled", "reopened"]

_UNSAID = {
    name: field.default for name, field in JobData.model_fields.items() if name != "revision"
}
# Of a routed order the shop knows these best, and the desk all else.
_THE_SHOPS = ("steps", "release", "attributes")


class JobChanges:
    """Collects the events for one job. Each is tried on a copy of its record as it is made."""

    def __init__(
        self, job_id: str, known: KnownJobs, time: datetime, sequences: Iterator[int]
    ) -> None:
        self.events: list[JobEvent] = []
        self.kinds: set[Change] = set()
        self._id, self._known, self._time, self._sequences = job_id, known, time, sequences
        self._stored = stored = known.records.get(job_id)
        self._record = stored or JobRecord(id=job_id, last_heard=time)
        self._ordered, self._routed_at = None, None
        order = known.orders.get(job_id)
        if order and order.shop == known.shop and order.placement and order.decision:
            self._ordered = order.placement.job.at_shop(known.shop)
            self._routed_at = order.decision.time
        # A sequence makes a record larger, so only events that may tie with others have one.
        self._may_tie = bool(stored and (stored.last_heard >= time or not stored.is_open))

    def match(self, listed: ListedJob, *, shows_progress: bool) -> None:
        record, job = self._record, listed.job
        if listed.is_finished and (record.is_finished or self._is_past_untold(job)):
            return
        if (ended := record.cancelled or record.completed) and not self._arrives_anew(job, ended):
            self._send("reopened", [self._event(JobReopened, self._time)])
        if self._record.arrival is None:
            self._send("arrived", [self._arrival(job)])
        elif "arrived" not in self.kinds:
            listed = self._with_steps_passed(listed)
            self._revise(listed.job)
        if self._record.is_open:
            self._report(listed, shows_progress)
        if listed.is_finished:
            self.complete(job.completed)

    def complete(self, time: datetime | None = None) -> None:
        # A completion from before the job was reopened would not stand.
        for attempt in filter(None, (time, self._time)):
            if self._record.arrival and self._record.is_open:
                when = max(self._record.arrival, min(attempt, self._time))
                self._send("completed", [self._event(JobCompleted, when)], _stage)

    def cancel(self) -> None:
        if (self._record.arrival or self._ordered) and not self._record.cancelled:
            when = max(self._time, self._routed_at or self._time)
            self._send("cancelled", [self._event(JobCancelled, when)])

    def _is_past_untold(self, job: Job) -> bool:
        """Whether a finished job is new here, and has no turnaround that could be recorded."""
        if self._record.arrival or self._ordered:
            return False
        if job.completed is None or job.completed <= job.arrival:
            return True
        return self._known.horizon is not None and job.arrival <= self._known.horizon

    def _arrives_anew(self, job: Job, ended: datetime) -> bool:
        """Announces a job that came after the end of one with its id, if that makes it another."""
        if not ended < job.arrival < self._time:
            return False
        return self._send("arrived", [self._arrival(job)], _stage)

    def _arrival(self, job: Job) -> JobEvent:
        horizon, time = self._known.horizon, min(job.arrival, self._time)
        if horizon and time <= horizon:
            time = self._time
        # The export has the day on which the customer ordered, not that on which it came here.
        time = max(time, self._routed_at or time)
        self._time = max(self._time, time)
        return self._announcement(job, (self._ordered or job).revision, time)

    def _with_steps_passed(self, listed: ListedJob) -> ListedJob:
        """Many exports list only the steps that are left. Puts back those before them, as done."""
        present, left = (
            self._record.versions[_working_revision(self._record)].job.steps,
            listed.job.steps,
        )
        passed = len(present) - len(left)
        if passed <= 0 or not left or (self._ordered and left == self._ordered.steps):
            return listed
        if [step.function for step in present[passed:]] != [step.function for step in left]:
            return listed
        done = [StepDone(step=number) for number in range(1, passed + 1)]
        done += [said.model_copy(update={"step": said.step + passed}) for said in listed.done]
        job = listed.job.model_copy(update={"steps": present[:passed] + left})
        return listed.model_copy(update={"job": job, "done": tuple(done)})

    def _revise(self, job: Job) -> None:
        revision = _working_revision(self._record)
        present = self._record.versions[revision].job
        differs = any(vars(present)[name] != vars(job)[name] for name in _UNSAID)
        # An order's revisions are the desk's to number. Under one number, the later word stands.
        if self._ordered:
            # Until the shop's system follows the desk's revision, the shop works to the old one.
            if job.steps != present.steps or job.steps == self._ordered.steps:
                revision = max(revision, self._ordered.revision)
        elif not differs:
            return
        elif self._id not in self._known.orders and not self._record.is_order:
            revision = max(revision + 1, job.revision)
        self._send("revised", [self._announcement(job, revision, self._time)], _versions)

    def _announcement(self, job: Job, revision: int, time: datetime) -> JobEvent:
        """It leaves out what the desk said of an order, which the ledger fills in."""
        desk = vars(self._ordered) if self._ordered else _UNSAID
        own = (
            name for name, unsaid in _UNSAID.items() if name in _THE_SHOPS or desk[name] == unsaid
        )
        data = JobData.model_construct(**{name: vars(job)[name] for name in own}, revision=revision)
        return self._event(JobArrived, time, data=data)

    def _report(self, listed: ListedJob, shows_progress: bool) -> None:
        # A report at the time of the export would follow a finished job's own completion.
        done = {said.step: said for said in listed.done if said.time or not listed.is_finished}
        corrects = shows_progress and not listed.is_finished and self._record.reports
        if not (done or corrects):
            return
        revision = _working_revision(self._record)
        # A report can uncover an older one, or take back what it implied. So look again.
        for backdate in (True, False, False) if self._stored else (True,):
            events: list[JobEvent] = []
            for number, state in enumerate(self._record.progress(revision), 1):
                if number in done or (corrects and state.report):
                    said = done.get(number) or StepDone(step=number, quantity=0)
                    events += self._step_events(said, state, revision, backdate)
            if not events:
                return
            self._send("progressed", events, _progress)

    def _step_events(
        self, said: StepDone, state: StepState, revision: int, backdate: bool
    ) -> Iterator[JobEvent]:
        where, known = {"step": said.step, "machine": said.machine}, state.report
        began = said.started
        if began and began <= self._time and (state.start is None or state.start.time < began):
            yield self._event(StepStarted, began, data=where)
        left = nanos_left(state.step, StepReport(self._time, said.quantity, revision, None))
        made = where | {"quantity": said.quantity, "revision": revision}
        if left != nanos_left(state.step, known) or (known is None and said.quantity is None):
            # A correction must be the latest word on the step, whenever the work was done.
            is_news = backdate and said.time and (known is None or known.time < said.time)
            time = min(said.time, self._time) if said.time and is_news else self._time
            yield self._event(StepCompleted, time, data=made)
        elif known and not left and known.revision not in (None, revision):
            # Only a report to this revision implies all the steps that now come before it.
            time = known.time if backdate else self._time
            yield self._event(StepCompleted, time, ties=True, data=made)

    def _event(
        self, kind: type[JobEvent], time: datetime, *, ties: bool = False, **data: Any
    ) -> JobEvent:
        sequence = str(next(self._sequences)) if ties or self._may_tie else None
        source = shop_source(self._known.shop)
        return kind.new(time, source=source, subject=self._id, sequence=sequence, **data)

    def _send(
        self,
        change: Change,
        events: Sequence[JobEvent],
        effect: Callable[[JobRecord], object] | None = None,
    ) -> bool:
        """Drops events that leave `effect` as it is, or every export would send them again."""
        if not events:
            return False
        before = self._record
        after = JobRecord.parse(before.to_json().encode()) if self._stored else before
        after.apply(*events)
        if effect and self._stored and effect(after) == effect(before):
            return False
        self._record = after
        self.events += events
        self.kinds.add(change)
        return True


def _working_revision(record: JobRecord) -> int:
    """The highest that the shop has shown that it has. The desk may have sent a higher one."""
    return record.story.known_revision if record.story else max(record.versions)


def _stage(record: JobRecord) -> object:
    return record.is_open


def _versions(record: JobRecord) -> object:
    return _working_revision(record), [version.job for version in record.versions.values()]


def _progress(record: JobRecord) -> object:
    states = record.progress(_working_revision(record))
    return [(s.start, s.report is None, nanos_left(s.step, s.report), s.nanos_left) for s in states]
