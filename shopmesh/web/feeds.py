"""Reads a stream from a cursor, without holding a thread while it waits."""

import asyncio
import time
from typing import Annotated, NamedTuple

from fastapi import Query
from starlette.concurrency import run_in_threadpool

from messages.reading import FIELD
from shopmesh.web.problems import ProblemError
from workers.ledger.apply.entries import position
from workers.ledger.reads.decisions import START
from workers.runtime.database import Database

ENTRY_ID = r"[0-9]{1,19}-[0-9]{1,19}"
Cursor = Annotated[str | None, Query(pattern=f"^{ENTRY_ID}$")]

_POLL_SECONDS = 0.1


class FeedEntry(NamedTuple):
    id: str
    text: bytes


def read_entries(db: Database, stream: str, after: str, count: int) -> list[FeedEntry]:
    entries = db.redis.xrange(stream, f"({after}", count=count)
    return [FeedEntry(entry.decode(), fields[FIELD]) for entry, fields in entries]


async def next_entries(
    db: Database, stream: str, after: str, count: int, wait_seconds: float
) -> list[FeedEntry]:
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
