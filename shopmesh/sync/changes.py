"""Compares an export with what is known of its shop, and makes the events that differ."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from itertools import count
from typing import NamedTuple

from pydantic import BaseModel, Field

from messages.errors import InputError
from messages.fields import rfc3339
from messages.shop_events import JobEvent
from shopmesh.sync.export import Export
from shopmesh.sync.job_changes import JobChanges
from shopmesh.text import counted
from workers.ledger.records.export import KnownJobs, LastExport

# A small shop does finish one or two jobs, and so most of its work, between exports.
_FEWEST_SUSPICIOUS = 3


class MissingJobsError(InputError):
    """An export would complete jobs that it more likely lacks by mistake."""

    def __init__(self, doubt: str) -> None:
        super().__init__(f"{doubt} Nothing was changed. If they are done, give --allow-missing")
        self.doubt = doubt


class Summary(BaseModel):
    """How many jobs an export changes in each way. One job may change in several."""

    shop: str
    time: datetime = Field(description="Of the export.")
    arrived: int = 0
    revised: int = 0
    progressed: int = 0
    completed: int = 0
    cancelled: int = 0
    reopened: int = 0
    unchanged: int = Field(0, description="Listed jobs that stay as they are.")
    events: int = 0
    outdated: bool = Field(False, description="A later export has been applied, so this is not.")
    notes: list[str] = []


class Changes(NamedTuple):
    """`last_export` is to be stored together with the events. It is None for an outdated one."""

    events: list[JobEvent]
    summary: Summary
    last_export: LastExport | None


def find_changes(export: Export, known: KnownJobs, *, allow_missing: bool = False) -> Changes:
    """Raises `MissingJobsError` if the export looks incomplete, unless that is allowed."""
    last = known.last_export or LastExport(time=export.time)
    if export.time < last.time:
        note = f"The export of {rfc3339(last.time)} is later, and stands. Nothing was changed."
        summary = Summary(shop=known.shop, time=export.time, outdated=True, notes=[note])
        return Changes([], summary, None)

    listed = {entry.job.id: entry for entry in export.jobs}
    named = {*listed, *export.cancelled}
    told = {i: record for i, record in known.records.items() if record.arrival or record.cancelled}
    heard_since = {i for i, record in told.items() if record.last_heard > export.time}
    moved = {i for i, record in told.items() if record.story and record.story.moved}
    left_alone = heard_since | moved | known.closed_for_good | set(export.unread)
    missing = _missing(known, named | left_alone, set(last.orders))
    if missing and not allow_missing:
        _check_missing(export, known, missing)

    sequences, changed = count(last.sequence + 1), []
    for job_id in [*listed, *export.cancelled, *missing]:
        if job_id in left_alone:
            continue
        changes = JobChanges(job_id, known, export.time, sequences)
        if job_id in listed:
            changes.match(listed[job_id], shows_progress=export.shows_progress)
        elif job_id in named:
            changes.cancel()
        else:
            changes.complete()
        if changes.events:
            changed.append(changes)

    events = sorted((e for changes in changed for e in changes.events), key=lambda e: e.time)
    open_ids = {i for i, entry in listed.items() if not entry.is_finished}
    summary = Summary(
        shop=known.shop,
        time=export.time,
        unchanged=len(named - {event.subject for event in events}),
        events=len(events),
        notes=_notes(heard_since & named, open_ids & moved, open_ids & known.closed_for_good),
    ).model_copy(update=Counter(kind for changes in changed for kind in changes.kinds))
    if known.last_export is None and open_ids and not export.shows_progress:
        summary.notes.append(
            "The export does not say what is already done. Unless the shop reports its steps, "
            "forecasts take each job to have been worked on in turn since its order date."
        )
    orders = (open_ids & known.orders.keys()) | (left_alone & set(last.orders))
    latest = LastExport(
        time=export.time,
        sequence=next(sequences) - 1,
        orders=sorted(orders),
        shows_progress=export.shows_progress,
    )
    return Changes(events, summary, latest)


def _missing(known: KnownJobs, accounted_for: set[str], orders_listed: set[str]) -> list[str]:
    """The open jobs that have left the export. An order that it has never listed has not left."""
    routed = {i for i, order in known.orders.items() if order.shop == known.shop}
    open_ids = {job_id for job_id, record in known.records.items() if record.is_open}
    return sorted(open_ids - accounted_for - (routed - orders_listed))


def _check_missing(export: Export, known: KnownJobs, missing: Sequence[str]) -> None:
    were_open = sum(record.is_open for record in known.records.values())
    is_empty = not (export.jobs or export.cancelled)
    if export.unread_rows:
        doubt = f"the export has {counted(export.unread_rows, 'unreadable row')} with no job's id"
    elif is_empty or (2 * len(missing) > were_open and len(missing) >= _FEWEST_SUSPICIOUS):
        doubt = "the export may be cut short, filtered, or of another shop"
    else:
        return
    raise MissingJobsError(
        f"{len(missing):,} of the {counted(were_open, 'open job')} at {known.shop} would be "
        f"completed, such as {missing[0]!r}, but {doubt}."
    )


def _notes(heard_since: set[str], moved: set[str], closed_for_good: set[str]) -> list[str]:
    reasons = {
        "the shop has reported on them since the export": heard_since,
        "they were moved to another shop, and are not to be made here": moved,
        "their ids belong to jobs that ended long ago, or to unreadable records": closed_for_good,
    }
    return [
        f"Left as they stand, as {reason}: {counted(len(ids), 'job')}, such as {min(ids)!r}."
        for reason, ids in reasons.items()
        if ids
    ]
