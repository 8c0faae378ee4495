"""Reads the rejected stream, and sends its events again."""

from dataclasses import dataclass
from datetime import datetime

from messages.errors import InputError
from messages.ops_events import EventRejected
from messages.reading import FIELD
from workers.runtime.database import Database
from workers.runtime.transaction import Transaction, write
from workers.runtime.unreadable import read_entries


@dataclass(frozen=True)
class Rejected:
    """An event that was not applied. `id` is its entry on the rejected stream."""

    id: str
    time: datetime
    stream: str
    entry: str
    detail: str
    text: str


def read_rejected(db: Database, *, count: int | None = None, before: str = "") -> list[Rejected]:
    """Newest first. `before` is the id at which an earlier page ended."""
    entries = db.redis.xrevrange(db.keys.rejected, f"({before}" if before else "+", count=count)
    events = read_entries(db, EventRejected.model_validate_json, db.keys.rejected, entries)
    page = [Rejected(entry, e.time, **e.data.model_dump()) for entry, e in events.items()]
    if len(page) < len(entries) == count:
        page += read_rejected(db, count=len(entries) - len(page), before=entries[-1][0].decode())
    return page


def count_rejected(db: Database) -> int:
    return int(db.redis.xlen(db.keys.rejected))


def find_rejected(db: Database, ids: list[str]) -> list[Rejected]:
    """The rejected events with these ids, oldest first. The id `all` stands for every one."""
    known = {rejected.id: rejected for rejected in reversed(read_rejected(db))}
    if unknown := set(ids) - known.keys() - {"all"}:
        raise InputError(
            f"there is no rejected event {min(unknown)!r}; `shopmesh rejected` has ids"
        )
    return [rejected for rejected in known.values() if rejected.id in ids or "all" in ids]


def resend(db: Database, rejected: Rejected, mended: bytes | None = None) -> None:
    """Moves it back to its stream. If it is still faulty it comes back, with a new id."""
    # The prefix may have changed in a restore.
    stream = db.keys.all + rejected.stream.partition(":")[2]
    tx = Transaction(db)
    tx.command("XADD", stream, "*", FIELD, mended or rejected.text)
    tx.command("XDEL", db.keys.rejected, rejected.id)
    tx.commit()


def drop(db: Database, rejected: Rejected) -> None:
    write(db, "XDEL", db.keys.rejected, rejected.id)
