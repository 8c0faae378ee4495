"""Reads a stream from a cursor, without holding a thread while it waits."""

import asyncio
import time
from typing import Annotated, NamedTuple

from fastapi import Query
from starlette.concurrency import run_in_threadpool

from messages.reading import FIELD
from shopmesh.web.problems import ProblemError
from workers.database import Database
from workers.ledger.decision_stream import START
from workers.ledger.entries import position

ENTRY_ID = r"[0-9]{1,19}-[0-9]{1,19}"
Cursor = Annotated[str | None, Query(pattern=f"^{ENTRY_ID}$")]

_POLL_SECONDS = 0.1


class Entry(NamedTuple):
    id: str
    text: bytes


def read_entries(db: Database, stream: str, after: str, count: int) -> list[Entry]:
    entries = db.redis.xrange(stream, f"({after}", count=count)
    return [Entry(entry.decode(), fields[FIELD]) for entry, fields in entries]


async def next_entries(
    db: Database, stream: str, after: str, count: int, wait_seconds: float
) -> list[Entry]:
    deadline = time.monotonic() + wait_seconds
    while True:
        entries = await run_in_threadpool(read_entries, db, stream, after, count)
        if entries or time.monotonic() >= deadline:
            return entries
        await asyncio.sleep(_POLL_SECONDS)


def starting_cursor(db: Database, stream: str, asked: str) -> str:
    """Refuses a cursor that retention has passed, so that no reader misses entries unawares."""
    if asked == START or not db.redis.exists(stream):
        return START if asked == "now" else asked
    facts = db.redis.xinfo_stream(stream)
    if asked == "now":
        return str(facts["last-generated-id"].decode())
    trimmed = facts["entries-added"] > facts["length"] > 0
    if trimmed and position(asked) < position(facts["first-entry"][0]):
        raise ProblemError(
            410, f"the entry {asked} is no longer kept; read what is, with after={START}"
        )
    return asked
