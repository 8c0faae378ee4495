"""The dated facts about one job at one shop: what the shop said, and what it was told."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import timedelta
from itertools import groupby, pairwise
from operator import attrgetter
from typing import Any, Literal, get_args

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from messages.envelope import any_is_text, sequence_rank
from messages.job import JobData
from messages.shop_events import JobArrived, JobEvent

# In the order in which facts of one time and sequence take effect.
Kind = Literal[
    "sent",  # the shop is to make this revision of the order
    "sent_again",  # the same, for an order that it had given up or lost
    "withdrawn",  # the desk cancelled the order, or its new revision was declined
    "moved",  # the order went to another shop
    "carried",  # the same, together with the work done on it
    "arrived",
    "started",
    "reported",
    "paused",
    "resumed",
    "completed",
    "cancelled",
    "refused",
    "reopened",
    "retracted",  # what the shop said at the time `reported` was a mistake
]
SENDINGS = frozenset({"sent", "sent_again"})
DECISIONS = SENDINGS | {"withdrawn", "moved", "carried"}
WORK = frozenset({"started", "reported", "completed"})

_RANKS = {kind: rank for rank, kind in enumerate(get_args(Kind))}
_KINDS = {f"shopmesh.job.{kind}": kind for kind in _RANKS} | {
    "shopmesh.step.started": "started",
    "shopmesh.step.completed": "reported",
    "shopmesh.report.retracted": "retracted",
}
# A record stays small however much a shop says: of each sort, the first and the latest are kept.
_REPORTS_KEPT, _TRANSITIONS_KEPT, _REVISIONS_KEPT = 6, 50, 20
# A step is seldom reported alike after a month of silence, and nothing else after ten.
_STEP_MISDATED, _JOB_MISDATED = timedelta(days=30), timedelta(days=300)


class Fact(BaseModel):
    """One event or decision, less what does not bear on the job's state."""

    model_config = ConfigDict(frozen=True)

    time: AwareDatetime
    kind: Kind
    sequence: str | None = None
    job: JobData | None = None
    step: int | None = None
    quantity: float | None = None
    revision: int | None = None
    machine: str | None = None
    reason: str | None = None
    until: AwareDatetime | None = None
    reported: AwareDatetime | None = None
    placed: AwareDatetime | None = Field(None, description="Sent: when the desk first placed it.")
    work_known: int | None = Field(None, description="Moved: how many facts of work had come.")

    @classmethod
    def of(cls, event: JobEvent) -> "Fact":
        data = getattr(event, "data", None)
        said = {"job": data} if isinstance(event, JobArrived) else vars(data) if data else {}
        return cls(time=event.time, kind=_KINDS[event.type], sequence=event.sequence, **said)

    def says_the_same(self, other: "Fact") -> bool:
        return vars(self) | {"time": other.time, "sequence": other.sequence} == vars(other)


def merged(known: list[Fact], new: Iterable[Fact]) -> list[Fact]:
    """The set of both, in a fixed order. It is the same whatever came first, or twice."""
    facts = sorted([*known, *new], key=attrgetter("time"))
    facts = [fact for _, tied in groupby(facts, attrgetter("time")) for fact in _untied(list(tied))]
    return _pruned(facts) if len(facts) > _REPORTS_KEPT else facts


def standing(facts: list[Fact]) -> list[Fact]:
    """Leaves out the retractions, and the shop's reports that they name."""
    if void := {fact.reported for fact in facts if fact.reported}:
        return [f for f in facts if f.kind in DECISIONS or not (f.reported or f.time in void)]
    return facts


def in_effect_order(facts: list[Fact]) -> list[Fact]:
    """Merged facts, with the sequences of one time compared as text if any of them is text."""
    if texts := {fact.time for fact in facts if fact.sequence and any_is_text([fact.sequence])}:
        return sorted(
            facts, key=lambda f: (f.time, sequence_rank(f.sequence, as_text=f.time in texts))
        )
    return facts


def without_misdated(facts: list[Fact]) -> list[Fact]:
    """Leaves out reports that lie far from all the rest, if each was sent again among them."""
    if facts[-1].time - facts[0].time < _STEP_MISDATED:
        return facts
    said = [fact for fact in facts if fact.kind not in DECISIONS]
    gaps = [(k, b.time - a.time) for k, (a, b) in enumerate(pairwise(said), 1)]
    for k, gap in gaps:
        for far, rest in ((said[k:], said[:k]), (said[:k], said[k:])):
            if all(gap >= _least_gap(f) and any(map(f.says_the_same, rest)) for f in far):
                return without_misdated([fact for fact in facts if fact not in far])
    return facts


def _least_gap(fact: Fact) -> timedelta:
    return _JOB_MISDATED if fact.step is None else _STEP_MISDATED


def _untied(tied: list[Fact]) -> list[Fact]:
    if len(tied) == 1:
        return tied
    distinct = [fact for k, fact in enumerate(tied) if fact not in tied[:k]]
    return sorted(distinct, key=_rank) if len(distinct) > 1 else distinct


def _rank(fact: Fact) -> tuple[Any, ...]:
    done = float("inf") if fact.quantity is None else fact.quantity
    content = fact.revision or 0, done, fact.machine or "", fact.model_dump_json()
    return sequence_rank(fact.sequence), _RANKS[fact.kind], *content


def _pruned(facts: list[Fact]) -> list[Fact]:
    sorts: defaultdict[tuple[Any, ...], list[int]] = defaultdict(list)
    for place, fact in enumerate(facts):
        sorts[fact.kind, fact.step, fact.job.revision if fact.job else fact.revision].append(place)
    revisions = sorted(revision for kind, _, revision in sorts if kind == "arrived" and revision)
    dropped: set[int] = set()
    for (kind, step, revision), places in sorts.items():
        kept = _REPORTS_KEPT if step or kind == "arrived" else _TRANSITIONS_KEPT
        dropped.update(places[1:-kept])
        if kind == "arrived" and revision in revisions[1:-_REVISIONS_KEPT]:
            dropped.update(places)
    return [fact for place, fact in enumerate(facts) if place not in dropped]
