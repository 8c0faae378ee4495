"""How far the ledger has got through its streams."""

import time
from collections.abc import Sequence
from typing import Any

from messages.streams import position
from workers.ledger.apply.entries import GROUP
from workers.ledger.reads.shops import incoming_streams
from workers.runtime.database import Database

_POLL_SECONDS = 0.005
_MOST_COUNTED = 100_000


def lag(db: Database) -> int:
    """The entries not yet applied, on the orders stream and those of the registered shops."""
    streams = incoming_streams(db)
    total = 0
    for stream, group in zip(streams, _groups(db, streams), strict=True):
        if group is None:
            total += db.redis.xlen(stream)
        elif group["lag"] == 0:
            total += group["pending"]
        else:
            # Redis cannot tell after entries were deleted, and 7.0 counts trimmed ones for ever.
            most = _MOST_COUNTED if group["lag"] is None else 1
            unread = db.redis.xrange(stream, b"(" + group["last-delivered-id"], count=most)
            total += group["pending"] + (len(unread) and (group["lag"] or len(unread)))
    return total


def wait_until_applied(db: Database, streams: Sequence[str], *, seconds: float) -> bool:
    """Returns whether the ledger applied, within `seconds`, all that is now on these streams."""
    pipeline = db.redis.pipeline(transaction=False)
    for stream in streams:
        pipeline.xrevrange(stream, count=1)
    lasts = zip(streams, pipeline.execute(), strict=True)
    marks = {stream: last[0][0] for stream, last in lasts if last}
    deadline = time.monotonic() + seconds
    while True:
        groups = zip(marks.items(), _groups(db, list(marks)), strict=True)
        marks = {s: mark for (s, mark), group in groups if not _has_passed(db, s, group, mark)}
        if not marks or time.monotonic() > deadline:
            return not marks
        time.sleep(_POLL_SECONDS * len(marks))


def _has_passed(db: Database, stream: str, group: dict[str, Any] | None, mark: bytes) -> bool:
    if group is None or position(group["last-delivered-id"]) < position(mark):
        return False
    return not group["pending"] or not db.redis.xpending_range(stream, GROUP, "-", mark, 1)


def _groups(db: Database, streams: Sequence[str]) -> list[dict[str, Any] | None]:
    pipeline = db.redis.pipeline(transaction=False)
    for stream in streams:
        pipeline.xinfo_groups(stream)
    return [
        None
        if isinstance(groups, Exception)  # no such stream yet
        else next((group for group in groups if group["name"] == GROUP.encode()), None)
        for groups in pipeline.execute(raise_on_error=False)
    ]
