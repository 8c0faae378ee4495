"""Appends events to the incoming streams, and reads the outgoing ones from a cursor."""

from collections.abc import Sequence
from typing import NamedTuple

from messages.desk_events import DeskEvent
from messages.errors import InputError
from messages.reading import FIELD, read_event
from messages.shop_events import ShopEvent
from messages.streams import position
from workers.ledger.apply.entries import sort_entries
from workers.ledger.reads.decisions import (
    START,
    all_decisions,
    cursor_before_last,
    follow_decisions,
    latest_decisions,
)
from workers.runtime import unreadable
from workers.runtime.database import Database

__all__ = ["START", "all_decisions", "cursor_before_last", "follow_decisions", "latest_decisions"]


class CursorPassedError(InputError):
    """Retention has removed entries that follow the cursor."""


class StreamEntry(NamedTuple):
    id: str
    text: bytes


def event_fault(shop: str | None, text: bytes) -> str | None:
    """Why the ledger would reject this event of the shop's, or else of the desk's, on its own."""
    faults = sort_entries([(b"", {FIELD: text})], DeskEvent if shop is None else ShopEvent).faults
    return faults[0].detail if faults else None


def append_events(db: Database, shop: str | None, texts: Sequence[bytes]) -> str:
    """Appends all or none to the shop's stream, or else to the desk's. Returns the stream's key."""
    stream = db.keys.orders if shop is None else db.keys.shop(shop)
    pipeline = db.redis.pipeline(transaction=True)
    for text in texts:
        pipeline.xadd(stream, {FIELD: text})
    pipeline.execute()
    return stream


def read_entries(db: Database, stream: str, after: str, count: int) -> list[StreamEntry]:
    """The events that follow `after`, as they were written. An unreadable one is passed by."""
    while entries := db.redis.xrange(stream, f"({after}", count=count):
        readable = unreadable.read_entries(db, read_event, stream, entries)
        if readable:
            return [StreamEntry(e.decode(), f[FIELD]) for e, f in entries if e.decode() in readable]
        after = entries[-1][0].decode()
    return []


def starting_cursor(db: Database, stream: str, asked: str) -> str:
    """Refuses a cursor that retention has passed, so that no reader misses entries unawares."""
    if asked == START or not db.redis.exists(stream):
        return START if asked == "now" else asked
    facts = db.redis.xinfo_stream(stream)
    if asked == "now":
        return str(facts["last-generated-id"].decode())
    trimmed = facts["entries-added"] > facts["length"] > 0
    if trimmed and position(asked) < position(facts["first-entry"][0]):
        raise CursorPassedError(
            f"the entry {asked} is no longer kept; read what is, with after={START}"
        )
    return asked
