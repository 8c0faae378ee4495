"""What has happened to a job, in sentences: at the desk, and at each shop that has had it."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from messages.errors import InputError
from messages.fields import rfc3339
from shopmesh.operations.jobs import JobView
from workers.ledger.reads.orders import read_job
from workers.ledger.records.facts import SENDINGS, Fact
from workers.ledger.records.job import JobRecord
from workers.ledger.records.progress import worked_to
from workers.ledger.records.story import facts_told
from workers.routing.explain.wording import REFUSAL_REASONS
from workers.runtime.database import Database

_WORDS = {
    "withdrawn": "{shop} was told to stop",
    "moved": "Taken away from {shop}",
    "carried": "Taken away from {shop}, with the work done there",
    "paused": "Paused",
    "resumed": "Resumed",
    "completed": "Completed at {shop}",
    "cancelled": "Cancelled by {shop}",
    "refused": "Refused by {shop}",
    "reopened": "Reopened by {shop}",
}


class Happening(NamedTuple):
    time: datetime
    text: str


def tell_story(db: Database, view: JobView) -> list[Happening]:
    """The earliest first."""
    order = view.order
    if view.is_walk_in:
        return list(_at_shop(order.shop or "", view.record)) if view.record else []
    story = list(_at_desk(view))
    for shop in order.shops_told:
        with suppress(InputError):  # an unreadable record is reported by itself
            if (record := read_job(db, shop, view.id)) and record.is_order:
                story += _at_shop(shop, record)
    if dates := order.retired:
        ends = (dates.arrival, "Arrived"), (dates.completed, "Completed")
        story += [Happening(time, f"{what} at {order.last_shop}") for time, what in ends if time]
    story.sort(key=lambda happening: happening.time)
    return story


def _at_desk(view: JobView) -> Iterator[Happening]:
    order, job = view.order, view.job
    first = order.first_placed or (job.arrival if job else None)
    told = [(first, 0, "Placed")]
    if job and len(order.revisions) > 1 and job.revision > min(order.revisions):
        due = f", due {rfc3339(job.due)}" if job.due else ""
        told.append((job.arrival, job.revision, f"Revision {job.revision} placed{due}"))
    for time, revision, reason in order.declines or ():
        what = "Declined" if revision == 1 else f"Revision {revision} declined"
        why = REFUSAL_REASONS.get(reason, reason)
        told.append((time, revision, f"{what}: {why[:1].lower()}{why[1:]}"))
    told.sort(key=lambda one: one[1])
    yield from (Happening(time, text) for time, _, text in told if time)
    if order.cancelled_at:
        late = ", too late" if view.stage == "completed" else ""
        yield Happening(order.cancelled_at, f"Cancelled by the desk{late}")


def _at_shop(shop: str, record: JobRecord) -> Iterator[Happening]:
    has_arrived, was_sent = False, False
    for fact in facts_told(record.all_facts()):
        if fact.kind in SENDINGS:
            revision = fact.job.revision if fact.job else 1
            is_change = was_sent and fact.kind == "sent"
            text = f"Revision {revision} accepted for {shop}" if is_change else f"Sent to {shop}"
            was_sent = True
        elif fact.kind == "arrived":
            if has_arrived:
                text = f"Announced again by {shop}"
            else:
                text = f"Arrived at {shop}" if record.is_order else f"Walked into {shop}"
            has_arrived = True
        elif fact.step is not None:
            text = _of_step(fact, record)
        else:
            text = _WORDS[fact.kind].format(shop=shop)
            text += f" until {rfc3339(fact.until)}" if fact.until else ""
            text += f": {fact.reason}" if fact.reason else ""
        yield Happening(fact.time, text)


def _of_step(fact: Fact, record: JobRecord) -> str:
    steps = record.versions[worked_to(fact, record.versions)].job.steps if record.versions else ()
    number = fact.step or 0
    step = steps[number - 1] if 0 < number <= len(steps) else None
    name = step.function if step else f"Step {number}"
    where = f" on {fact.machine}" if fact.machine else ""
    if fact.kind == "started":
        return f"{name} started{where}"
    if step and fact.quantity is not None and fact.quantity < step.quantity:
        return f"{name} at {fact.quantity:,.12g} of {step.quantity:,.12g}{where}"
    return f"{name} done{where}"
