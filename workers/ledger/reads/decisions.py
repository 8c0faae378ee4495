"""Reads the decisions stream from a cursor, outside any consumer group."""

import time
from collections.abc import Iterator

import redis

from messages.client import Delivery
from messages.reading import read_entry
from workers.runtime.database import Database

START = "0-0"
_PAGE = 1_000
_WAIT_SECONDS = 1


def read_decisions(
    db: Database, after: str = START, *, count: int = _PAGE, wait_seconds: float = 0
) -> list[Delivery]:
    """The entries that follow `after`. `wait_seconds` must stay under the socket's timeout."""
    block_ms = int(wait_seconds * 1000) or None
    reply = db.redis.xread({db.keys.decisions: after}, count=count, block=block_ms)
    entries = reply[0][1] if reply else []
    return [Delivery(entry.decode(), read_entry(fields)) for entry, fields in entries]


def all_decisions(db: Database, after: str = START) -> Iterator[Delivery]:
    while page := read_decisions(db, after):
        yield from page
        after = page[-1].entry


def follow_decisions(db: Database, after: str) -> Iterator[Delivery]:
    """For ever, and across a restart of Redis."""
    while True:
        try:
            page = read_decisions(db, after, wait_seconds=_WAIT_SECONDS)
        except redis.AuthenticationError:
            raise
        except (redis.ConnectionError, redis.TimeoutError):
            time.sleep(_WAIT_SECONDS)
            continue
        yield from page
        after = page[-1].entry if page else after


def cursor_before_last(db: Database, entries: int = 0) -> str:
    """The cursor that so many entries follow now."""
    last = db.redis.xrevrange(db.keys.decisions, count=entries + 1)
    return str(last[-1][0].decode()) if len(last) > entries else START
