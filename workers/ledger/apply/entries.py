"""Reads the entries of an incoming stream, and rejects those that cannot be applied."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from types import UnionType
from typing import Any, NamedTuple

from messages import limits
from messages.envelope import Event
from messages.errors import InputError
from messages.fields import rfc3339
from messages.ops_events import EventRejected, Rejection
from messages.reading import FIELD, check_size, read_entry, read_event
from workers.runtime.transaction import Transaction

GROUP = "ledger"

Entry = tuple[bytes, Mapping[bytes, bytes]]


class EntryFault(NamedTuple):
    entry: Entry
    detail: str


@dataclass
class SortedEntries:
    """A stream's entries, sorted into those to apply, to reject and to ignore."""

    events: list[tuple[Entry, Any]] = field(default_factory=list)
    faults: list[EntryFault] = field(default_factory=list)
    unknown_types: list[str] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)  # an example for each field


def sort_entries(entries: Sequence[Entry], allowed: UnionType) -> SortedEntries:
    """Parses the entries. `allowed` is the union of the event classes of their stream."""
    found = SortedEntries()
    classes = frozenset(allowed.__args__)
    # No history and no simulation lies so far ahead.
    furthest = datetime.now(UTC) + timedelta(days=366 * limits.YEARS_AHEAD)
    notes: list[str] = []
    for entry in entries:
        text = entry[1].get(FIELD, b"")
        notes.clear()
        try:
            if 0 < len(text) <= limits.EVENT_BYTES:
                event = read_event(text, notes)
            else:  # these two name the fault
                check_size(text)
                event = read_entry(entry[1])
        except InputError as error:
            found.faults.append(EntryFault(entry, str(error)))
            continue
        if event.time > furthest:
            found.faults.append(EntryFault(entry, _too_far_ahead(event.time)))
        elif type(event) in classes:
            found.events.append((entry, event))
            for note in notes:
                example = f"{getattr(event, 'subject', event.id)}, where {note}"
                found.left_out.setdefault(note.partition(" ")[0], example)
        elif type(event) is Event:
            found.unknown_types.append(event.type)
        else:
            found.faults.append(EntryFault(entry, f"{event.type} does not belong on this stream"))
    return found


def _too_far_ahead(time: datetime) -> str:
    return f"time: {rfc3339(time)} is over {limits.YEARS_AHEAD} years from now; check the year"


def reject(tx: Transaction, stream: str, faults: Sequence[EntryFault]) -> None:
    for (entry_id, fields), detail in faults:
        raw = fields[FIELD] if FIELD in fields else b" ".join(map(b"=".join, fields.items()))
        text = raw[: limits.EVENT_BYTES].decode(errors="backslashreplace")
        data = Rejection(stream=stream, entry=entry_id.decode(), detail=detail, text=text)
        tx.publish(EventRejected.new(datetime.now(UTC), data=data), tx.db.keys.rejected)
    tx.count("events_rejected", len(faults))


def acknowledge(tx: Transaction, stream: str, entries: Sequence[Entry]) -> None:
    tx.for_each(("XACK", stream, GROUP), (entry_id for entry_id, _ in entries))
