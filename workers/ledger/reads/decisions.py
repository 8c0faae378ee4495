"""Reads the decisions stream from a cursor, outside any consumer group."""

import time
from collections.abc import Iterator

import redis

from messages.client import Delivery
from messages.decision_events import DecisionEvent
from messages.reading import FIELD, read_event
from workers.runtime.database import Database
from workers.runtime.unreadable import read_entries

START = "0-0"
_PAGE = 1_000
_WAIT_SECONDS = 1
_MOST_ENTRIES_SEARCHED = 5_000


def read_decisions(
    db: Database, after: str = START, *, count: int = _PAGE, wait_seconds: float = 0
) -> list[Delivery]:
    """The entries that follow `after`. `wait_seconds` must stay under the socket's timeout."""
    block_ms = int(wait_seconds * 1000) or None
    while reply := db.redis.xread({db.keys.decisions: after}, count=count, block=block_ms):
        if events := read_entries(db, read_event, db.keys.decisions, reply[0][1]):
            return [Delivery(entry, event) for entry, event in events.items()]
        after = reply[0][1][-1][0]
    return []


def latest_decisions(
    db: Database, count: int, before: str | None = None, kind: str = "", shop: str = ""
) -> tuple[list[Delivery], str | None]:
    """A page, newest first, and the `before` of the next, if any. It may be short all the same.

    `kind` ends the type `shopmesh.job.<kind>`. With none, all but the risk alerts are wanted.
    """
    # An inbox is quicker to search, but holds no alerts, and a private one no reasons.
    from_inbox = shop and kind != "at_risk" and not db.settings.private_inboxes
    stream = db.keys.inbox(shop) if from_inbox else db.keys.decisions
    # Quotes in users' text are escaped, so only the event's own type can match.
    mark = b'"type":"shopmesh.job.%s"' % (kind or "at_risk").encode()
    step, found = _PAGE if kind else 2 * count, list[Delivery]()
    for _ in range(0, _MOST_ENTRIES_SEARCHED, step):
        entries = db.redis.xrevrange(stream, f"({before}" if before else "+", count=step)
        for raw in (e for e in entries if (mark in e[1].get(FIELD, b"")) == bool(kind)):
            for entry, event in read_entries(db, read_event, stream, [raw]).items():
                if isinstance(event, DecisionEvent) and (not shop or _concerns(event, shop)):
                    if len(found) == count:
                        return found, found[-1].entry
                    found.append(Delivery(entry, event))
        if len(entries) < step:
            return found, None
        before = entries[-1][0].decode()
    return found, before


def _concerns(event: DecisionEvent, shop: str) -> bool:
    return shop in (getattr(event.data, "shop", None), getattr(event.data, "previous_shop", None))


def all_decisions(db: Database, after: str = START) -> Iterator[Delivery]:
    while page := read_decisions(db, after):
        yield from page
        after = page[-1].entry


def follow_decisions(db: Database, after: str) -> Iterator[Delivery]:
    """Yields each decision after this entry as it comes, and waits out a restart of Redis."""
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
    """A cursor from which to read the last `entries` of the stream, and all that follow."""
    last = db.redis.xrevrange(db.keys.decisions, count=entries + 1)
    return str(last[-1][0].decode()) if len(last) > entries else START
