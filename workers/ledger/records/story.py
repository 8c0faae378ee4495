"""The lifecycle of a job at a shop: goes through its facts in turn, and says where it stands."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from messages.job import JobData
from workers.ledger.records.facts import (
    DECISIONS,
    SENDINGS,
    WORK,
    Fact,
    in_effect_order,
    standing,
    without_misdated,
)
from workers.ledger.records.lifecycle import JobDates
from workers.ledger.records.progress import JobVersion, worked_to

# An arrival this long after a job's end is a new job with its number, and no late repeat.
NUMBER_FREE_AFTER = timedelta(days=30)

_UNSAID = {name: about.default for name, about in JobData.model_fields.items()}


class Pause(NamedTuple):
    """`end` is None while it lasts. `until` is the end that the shop foresaw."""

    begin: datetime
    end: datetime | None
    until: datetime | None
    reason: str | None = None


@dataclass
class Story:
    """Where the latest job with this number stands."""

    last_heard: datetime
    has_spoken: bool = False  # whether the shop has said anything of it
    arrival: datetime | None = None
    completed: datetime | None = None
    given_up: Fact | None = None  # the shop's cancellation or refusal
    moved: Fact | None = None
    withdrawn: bool = False
    reopened: bool = False
    is_announced_anew: bool = False  # with other steps, after its end
    pauses: list[Pause] = field(default_factory=list)
    work: list[Fact] = field(default_factory=list)
    versions: dict[int, JobVersion] = field(default_factory=dict)
    known_revision: int = 0  # the highest that the shop has shown that it has
    sent: dict[int, Fact] = field(default_factory=dict)  # by revision; empty for a walk-in
    finished_before: int = 0  # earlier jobs with this number
    order_before: JobDates | None = None  # of such a job that was a routed order
    _said: dict[int, JobVersion] = field(default_factory=dict)
    _sent_at: datetime | None = None
    _first_sign: datetime | None = None

    @property
    def cancelled(self) -> datetime | None:
        """When the job left the shop unfinished."""
        return min((fact.time for fact in (self.given_up, self.moved) if fact), default=None)

    @property
    def is_made_twice(self) -> bool:
        """Whether work came to light after a move, and the shop has not cancelled it since."""
        if self.moved is None or len(self.work) <= (self.moved.work_known or 0):
            return False
        return self.given_up is None or self.given_up.time < self.work[-1].time

    def dates(self) -> JobDates:
        return JobDates(arrival=self.arrival, completed=self.completed, cancelled=self.cancelled)

    def _follow(self, facts: list[Fact]) -> None:
        ever_sent = [fact.job.revision for fact in facts if fact.kind in SENDINGS and fact.job]
        for fact in facts:
            if fact.kind in DECISIONS:
                self._decided(fact)
                continue
            self.last_heard, self.has_spoken = fact.time, True
            if fact.kind == "arrived":
                self._arrived(fact, ever_sent)
            self._reported(fact)
        self._settle_versions()
        if not self.versions:
            self.arrival = None
        elif self.arrival is None and self._first_sign and self._sent_at:
            # Its arrival was lost. The promise counted from the decision, and so does this.
            self.arrival = min(self._sent_at, self._first_sign)
        if ended := self.cancelled or self.completed:
            self._resume(ended)

    def _decided(self, fact: Fact) -> None:
        if fact.job is None:
            self.withdrawn = True
            self.moved = self.moved if fact.kind == "withdrawn" else fact
            return
        if fact.kind == "sent_again" and (left := self.cancelled):
            self._take_back(fact.time, left, fact.job)
        self.sent[fact.job.revision], self.withdrawn = fact, False
        self._sent_at = self._sent_at or fact.time

    def _take_back(self, time: datetime, left: datetime, job: JobData) -> None:
        revision, before = job.revision, self.sent.get(job.revision)
        is_a_rest = before and before.job and before.job.steps != job.steps
        if is_a_rest or (self.moved and self.moved.kind == "carried"):
            self.work, self.sent, self._said, self.completed = [], {}, {}, None
        if self.given_up:
            self.completed = None
        self._resume(left)
        if self.work:  # what was made still lies there
            self.pauses.append(Pause(left, time, None))
        else:
            # Clients date an arrival as the order was placed, so it may lie before the decision.
            is_echoed = revision in self._said and revision not in self.sent
            self.arrival, self._sent_at = time if is_echoed else None, time
            self._first_sign, self.pauses = None, []
        self.given_up = self.moved = None

    def _arrived(self, fact: Fact, ever_sent: list[int]) -> None:
        self.arrival = self.arrival or fact.time
        job = fact.job
        revision = job.revision if job else 1
        has_steps = bool(job and job.steps)
        if revision == 1 and (not has_steps or (self.sent and 1 not in ever_sent)):
            revision = max((*self.sent, *self._said), default=min(ever_sent, default=1))
        known, ended = self._said.get(revision), self.completed or self.cancelled
        if ended and known and known.job.steps and job and has_steps:
            self.is_announced_anew |= job.steps != known.job.steps
        if known and not has_steps:
            job = _filled_in(job, known.job, revision)
        job = job or JobData.model_construct(revision=revision)
        self._said[revision] = JobVersion(known.time if known else fact.time, job)

    def _reported(self, fact: Fact) -> None:
        kind, time = fact.kind, fact.time
        if kind in ("cancelled", "refused"):
            if (
                self.given_up is None
                or self.moved
                or (kind, self.given_up.kind) == ("refused", "cancelled")
            ):
                self.given_up = fact
            return
        self._first_sign = self._first_sign or time
        if kind in WORK:
            self.work.append(fact)
        if kind == "completed":
            self.completed = self.completed or time
        elif kind == "reopened":
            self.reopened |= bool(self.completed or self.given_up)
            self.completed, self.given_up, self.is_announced_anew = None, None, False
            self.work = [done for done in self.work if done.step]
        elif kind == "paused":
            begin = self.pauses.pop().begin if self._is_paused() else time
            self.pauses.append(Pause(begin, None, fact.until, fact.reason))
        elif kind == "resumed" or (fact.step and fact.quantity is None):
            self._resume(time)  # a count of units is often keyed in just after the pause

    def _is_paused(self) -> bool:
        return bool(self.pauses) and self.pauses[-1].end is None

    def _resume(self, time: datetime) -> None:
        if self._is_paused():
            self.pauses[-1] = self.pauses[-1]._replace(end=max(time, self.pauses[-1].begin))

    def _settle_versions(self) -> None:
        """Each revision as the shop announced it, with all else as the desk placed it."""
        said, below, desk = self._said, None, None
        for revision in sorted({*said, *self.sent}):
            own, sent = said.get(revision), self.sent.get(revision)
            desk = sent.job if sent else desk
            if own is None and self.withdrawn and below and self.arrival:
                continue  # the shop never took it up, and now need not
            base = desk or (below.job if below and own and not own.job.steps else None)
            job = _filled_in(own.job if own else None, base, revision)
            is_dated = own and not (sent and below and own.time <= below.time)
            since = own if is_dated else sent
            if job and job.steps and since:
                below = self.versions[revision] = JobVersion(since.time, job)
        if self.versions:
            shown = (worked_to(fact, self.versions) for fact in self.work)
            self.known_revision = max([min(self.versions), *(said.keys() & self.versions), *shown])


def tell(facts: list[Fact]) -> Story:
    """The story of the latest job among these facts, which are `merged`."""
    before, stands = None, standing(facts)
    if not stands:
        return Story(last_heard=facts[-1].time, has_spoken=True)
    for own in map(without_misdated, _jobs_among(in_effect_order(stands))):
        story = Story(last_heard=own[0].time)
        story._follow(own)
        if before:
            story.finished_before = before.finished_before + before.dates().is_finished
            story.order_before = before.dates() if before.sent else before.order_before
        before = story
    return story


def facts_told(facts: list[Fact]) -> list[Fact]:
    """Those of the `merged` facts that `tell` makes its story of, in turn."""
    *_, latest = _jobs_among(in_effect_order(standing(facts)))
    return latest and without_misdated(latest)


def _jobs_among(facts: list[Fact]) -> Iterator[list[Fact]]:
    """Cuts the facts where an ended job's number is used again, by the shop or for an order."""
    placed = min((fact.placed for fact in facts if fact.placed), default=None)
    first, began, is_order = 0, False, False
    ended: datetime | None = None
    for place, fact in enumerate(facts):
        has_steps = fact.kind == "arrived" and fact.job is not None and bool(fact.job.steps)
        if ended and (
            (has_steps and fact.time - ended >= NUMBER_FREE_AFTER)
            or (placed and not is_order and ended < placed <= fact.time)
        ):
            yield facts[first:place]
            first, began, is_order, ended = place, False, False, None
        is_order |= fact.kind in SENDINGS
        began |= has_steps or is_order
        if fact.kind in ("reopened", "sent_again"):
            ended = None
        elif (
            began and (fact.kind in ("completed", "cancelled", "refused", "moved", "carried"))
        ) or (ended and fact.kind == "sent"):
            ended = fact.time
    yield facts[first:]


def _filled_in(said: JobData | None, base: JobData | None, revision: int) -> JobData | None:
    """What `said` gives, and the rest from `base`."""
    if said is None or base is None:
        return said or base
    given = {name: value for name, value in vars(said).items() if value != _UNSAID[name]}
    if said.attributes and base.attributes:
        given["attributes"] = base.attributes | said.attributes
    return base.model_copy(update=given | {"revision": revision})
