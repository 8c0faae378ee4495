"""All that a shop has said of one job, and all that it was told of it.

A record depends on the set of these facts, not on their order or on how often each came. Most
walk-ins are told plainly: one arrival, one start and report of each step, one end. The record's
fields then hold the facts themselves, which is quick. Any other record keeps its `facts`, and its
fields are worked out from their story.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import Any, Self

from pydantic import AwareDatetime, Field
from pydantic.json_schema import SkipJsonSchema

from messages.decision_events import Return
from messages.job import Job, Step
from messages.shop_events import JobArrived, JobCompleted, JobEvent, StepCompleted, StepStarted
from workers.ledger.records.clock import LONGEST_STEP
from workers.ledger.records.facts import DECISIONS, Fact, Kind, merged
from workers.ledger.records.lifecycle import JobDates
from workers.ledger.records.progress import (
    NANOS_PER_UNIT,
    JobVersion,
    StartReport,
    StepReport,
    StepState,
    nanos_left,
    same_steps,
    standing_reports,
    step_states,
    worked_to,
)
from workers.ledger.records.story import Pause, Story, tell

__all__ = ["NANOS_PER_UNIT", "JobRecord", "by_arrival"]

_INSTANT = timedelta(microseconds=1)


class JobRecord(JobDates):
    """A job at a shop: its `versions` by revision, and each step's latest start and report.

    Steps are numbered as in the highest revision.
    """

    id: str
    last_heard: AwareDatetime
    versions: dict[int, JobVersion] = Field(default_factory=dict)
    starts: dict[int, StartReport] = Field(default_factory=dict)
    reports: dict[int, StepReport] = Field(default_factory=dict)
    facts: list[Fact] | None = None
    told: SkipJsonSchema[Any] = Field(None, exclude=True, repr=False, description="See `story`.")

    @classmethod
    def parse(cls, text: bytes) -> Self:
        record = cls.model_validate_json(text)
        if record.arrival and not record.versions:
            raise ValueError("the job has arrived, and has no steps")
        if record.facts or len(record.versions) > 1:  # format 1 kept several revisions plainly
            record._retell(record.all_facts())
        return record

    def to_json(self) -> str:
        stored = {"id", "last_heard", "facts"} if self.facts else None
        return self.model_dump_json(include=stored, exclude_none=True)

    @property
    def story(self) -> Story | None:
        """None for a record that is told plainly."""
        story: Story | None = self.told
        return story

    @property
    def is_order(self) -> bool:
        """Whether the job was routed here, and is no walk-in."""
        return bool(self.told and self.told.sent)

    @property
    def pauses(self) -> Sequence[Pause]:
        return self.story.pauses if self.story else ()

    @property
    def is_paused(self) -> bool:
        return bool(self.pauses) and self.pauses[-1].end is None

    @property
    def was_reopened(self) -> bool:
        return bool(self.told and self.told.reopened)

    @property
    def has_begun(self) -> bool:
        return bool(self.starts or self.reports or self.completed)

    @property
    def was_reported(self) -> bool:
        """False while all that is known of it is what the shop was told."""
        return self.told is None or bool(self.told.has_spoken)

    @property
    def times_finished(self) -> int:
        """With the earlier jobs that had this number."""
        return self.is_finished + (int(self.told.finished_before) if self.told else 0)

    def as_order(self) -> JobDates | None:
        """The job that a routed order of this number became. A shop's own job is another."""
        if self.story is None:
            return None
        return self if self.is_order else self.story.order_before

    def returned_by(self, shop_id: str) -> Return | None:
        """Why the shop gave up this order, if it did."""
        if not (self.is_order and self.story and (fact := self.story.given_up)):
            return None
        return Return(shop=shop_id, reason=fact.reason or fact.kind, refused=fact.kind == "refused")

    def job(self) -> Job:
        """The job as last revised, arriving when it was first announced. It must have arrived."""
        if self.arrival is None:
            raise LookupError(f"job {self.id!r} has not arrived")
        fields = self.versions[max(self.versions)].job.__dict__
        return Job.model_construct(
            **fields, id=self.id, arrival=self.arrival, completed=self.completed
        )

    def all_facts(self) -> list[Fact]:
        """Merged, also for a record that is told plainly."""
        return self.facts or merged([], self._plain_facts())

    def apply(self, *events: JobEvent) -> None:
        if not self.facts:
            events = events[self._take_plainly(events) :]
        if events:
            self.add(*map(Fact.of, events))

    def add(self, *facts: Fact) -> None:
        known = self.facts or []
        facts_now = merged(known, facts if known else [*self._plain_facts(), *facts])
        if facts_now != known:
            self._retell(facts_now)

    def drop_misdated_arrival(self, time: datetime) -> None:
        """Its date was found wrong. Left in, it would read as a new job once this one has ended."""
        facts = self.facts or []
        others = [fact for fact in facts if (fact.kind, fact.time) != ("arrived", time)]
        if len(others) < len(facts) and any(fact.kind == "arrived" for fact in others):
            self._retell(others)

    def send(self, order: Job, time: datetime, placed: datetime | None = None) -> None:
        """Notes that the shop is told to make this revision. `placed` is the order's first time."""
        again = self.cancelled or (self.story and self.story.withdrawn)
        kind: Kind = "sent_again" if again else "sent"
        self.add(Fact(time=self._after_all(time), kind=kind, job=order.as_data(), placed=placed))

    def take_away(self, kind: Kind, time: datetime) -> None:
        """Notes that the order is `withdrawn`, `moved` or `carried` from this shop."""
        work = len(self.story.work) if self.story else 0
        self.add(Fact(time=self._after_all(time), kind=kind, work_known=work))

    def revised(self, order: Job) -> Self:
        """A copy to which `order` is sent as the highest revision, to see what is left of it."""
        copy, revision = self.model_copy(), max(order.revision, *self.versions)
        copy.send(order.model_copy(update={"revision": revision}), self.last_heard)
        return copy

    def progress(self, revision: int | None = None) -> list[StepState]:
        """Each step of the highest revision, or of this one, whether the job is open or not."""
        latest = max(self.versions)
        steps, starts, reports = self.versions[latest].job.steps, self.starts, self.reports
        if revision is None or revision == latest:
            return step_states(steps, starts, reports, latest if self.facts else None)
        own = self.versions[revision].job.steps
        if story := self.story:  # a later revision may have dropped steps that were reported
            versions = {r: version for r, version in self.versions.items() if r <= revision}
            work = (f for f in story.work if worked_to(f, self.versions) <= revision)
            return step_states(own, *standing_reports(work, versions), None)
        numbers = same_steps(own, steps).items()
        starts = {old: starts[new] for old, new in numbers if new in starts}
        reports = {old: reports[new] for old, new in numbers if new in reports}
        return step_states(own, starts, reports, None)

    def remaining_steps(self) -> list[Step]:
        """A copy of each step, with the quantity still to do. Empty unless the job is open."""
        states = self.progress() if self.is_open else ()
        return [s.step.with_units_left(s.nanos_left / NANOS_PER_UNIT) for s in states]

    def steps_done(self) -> tuple[bool, ...]:
        """For each step of an open job. One with no units is done only once the shop shows it."""
        states = self.progress() if self.is_open else ()
        return tuple(not s.nanos_left and bool(s.report or s.implied_at) for s in states)

    def remaining_nanos(self) -> list[tuple[str, int]]:
        """Each step's function, and the billionths of a unit still to do. Empty unless open."""
        if not self.is_open:
            return []
        if self.reports:
            return [(state.step.function, state.nanos_left) for state in self.progress()]
        steps = self.versions[max(self.versions)].job.steps
        return [(step.function, nanos_left(step, None)) for step in steps]

    def units_done(self) -> dict[str, float]:
        """By function."""
        done: dict[str, float] = {}
        for step, *_, left, _ in self.progress() if self.versions else ():
            if units := (nanos_left(step, None) - left) / NANOS_PER_UNIT:
                done[step.function] = done.get(step.function, 0) + units
        return done

    def growth_nanos(self) -> Counter[str]:
        """By function, the part of what remains that a revision adds which is still on its way."""
        growth: Counter[str] = Counter()
        if self.story and self.is_open and self.story.known_revision < max(self.versions):
            for sign, revision in ((+1, None), (-1, self.story.known_revision)):
                for state in self.progress(revision):
                    growth[state.step.function] += sign * state.nanos_left
        return +growth

    def _after_all(self, time: datetime) -> datetime:
        """A decision follows all that was known when it was made, whatever the clocks say."""
        facts, misdated = self.all_facts(), time + LONGEST_STEP
        known = (f.time for f in facts if f.kind in DECISIONS or f.time < misdated)
        return max([time, *(earlier + _INSTANT for earlier in known)])

    def _take_plainly(self, events: Sequence[JobEvent]) -> int:
        """Puts events in their fields, until one finds another there or needs a story.

        Returns how many it took. Nearly every event passes here, so it avoids pydantic's setter.
        """
        own, taken = vars(self), 0
        for event in events:
            time = event.time
            if event.sequence is not None:
                break
            if type(event) is StepCompleted:
                said = event.data
                report = StepReport(time, said.quantity, said.revision, said.machine)
                is_taken = own["reports"].setdefault(said.step, report) == report
            elif type(event) is StepStarted:
                start = StartReport(time, event.data.machine)
                is_taken = own["starts"].setdefault(event.data.step, start) == start
            elif type(event) is JobCompleted:
                own["completed"] = own["completed"] or time
                is_taken = own["completed"] == time
            elif type(event) is JobArrived and (job := event.data) and job.steps:
                version = JobVersion(time, job)
                if own["arrival"] is None:
                    own["arrival"], own["versions"][job.revision] = time, version
                is_taken = own["versions"].get(job.revision) == version
            else:
                break
            if not is_taken:
                break
            if time > own["last_heard"]:
                own["last_heard"] = time
            taken += 1
        return taken

    def _plain_facts(self) -> list[Fact]:
        facts = [Fact(time=time, kind="arrived", job=job) for time, job in self.versions.values()]
        if self.arrival and all(fact.time != self.arrival for fact in facts):  # only in format 1
            facts.append(Fact(time=self.arrival, kind="arrived", job=facts[0].job))
        for step, start in self.starts.items():
            facts.append(Fact(kind="started", step=step, **start._asdict()))
        for step, report in self.reports.items():
            facts.append(Fact(kind="reported", step=step, **report._asdict()))
        for kind, time in (("completed", self.completed), ("cancelled", self.cancelled)):
            facts += [Fact.model_validate({"time": time, "kind": kind})] if time else []
        return facts

    def _retell(self, facts: list[Fact]) -> None:
        story = tell(facts)
        reported = story.work and story.versions
        starts, reports = standing_reports(story.work, story.versions) if reported else ({}, {})
        vars(self).update(
            facts=facts,
            told=story,
            last_heard=story.last_heard,
            arrival=story.arrival,
            completed=story.completed,
            cancelled=story.cancelled,
            versions=story.versions,
            starts=starts,
            reports=reports,
        )


def by_arrival(records: Iterable[JobRecord]) -> list[JobRecord]:
    """Those that have arrived, the earliest first."""
    return sorted((r for r in records if r.arrival), key=lambda r: (r.arrival, r.id))
