"""Reads a whole system out of Redis, as of one instant, with no copy in Redis.

The keys are read page by page while work goes on. Then what has changed meanwhile is read again,
until little is left. Commits wait only while that last part is read.
"""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from itertools import chain, islice
from typing import Any

from workers.backup.changes import Changes
from workers.backup.lines import (
    End,
    Entries,
    Group,
    Header,
    Line,
    PlainType,
    Removed,
    StreamState,
    Words,
)
from workers.runtime.database import FORMAT, Database

_PAGE = 1_000
_EVERY = 2**31
# Under a flood of events the changes never get few, and commits must wait for more of them.
_MOST_ROUNDS = 5


def backup_lines(db: Database) -> Iterator[Line]:
    yield Header(format=FORMAT, made=datetime.now(UTC))
    names: set[bytes] = set()
    with Changes.followed(db) as changes:
        for line in _Reader(db, changes).lines():
            changes.renew()
            names.add(line.key)
            yield line
    yield End(keys=len(names))


_KeyLine = Words | Removed | Entries | StreamState


class _Reader:
    def __init__(self, db: Database, changes: Changes) -> None:
        self._db, self._redis, self._changes = db, db.redis, changes
        self._start = db.keys.all.encode()
        self._followed: dict[bytes, PlainType] = {}  # the hashes and sorted sets read so far
        self._last_entry: dict[bytes, bytes] = {}  # by stream

    def lines(self) -> Iterator[_KeyLine]:
        for _ in range(_MOST_ROUNDS):
            yield from self._catch_up(last=False)
            if self._changes.count() <= _PAGE:
                break
        self._changes.hold_commits()
        yield from self._catch_up(last=True)

    def _catch_up(self, *, last: bool) -> Iterator[_KeyLine]:
        for _ in range(0, self._changes.count(), _PAGE):
            yield from self._changed(self._changes.take(_PAGE))
        for name, kind in self._kinds().items():
            if kind == "stream":
                yield from self._stream(name, last=last)
            elif kind in ("hash", "zset") and name not in self._followed:
                self._followed[name] = kind
                yield from self._whole(name, kind)
            elif last and kind in ("string", "list", "set"):
                yield from self._whole(name, kind)

    def _kinds(self) -> dict[bytes, Any]:
        found = set(self._redis.scan_iter(self._start + b"*", count=10_000))
        keys = sorted(key for key in found if not key.startswith(self._db.keys.running.encode()))
        pipeline = self._redis.pipeline(transaction=False)
        for key in keys:
            pipeline.type(key)
        kinds = zip(keys, pipeline.execute(), strict=True)
        return {key.removeprefix(self._start): kind.decode() for key, kind in kinds}

    def _changed(self, changed: Mapping[bytes, list[bytes] | None]) -> Iterator[_KeyLine]:
        for key, fields in changed.items():
            name = key.removeprefix(self._start)
            if (kind := self._followed.get(name)) is None:
                continue
            if fields is None:
                del self._followed[name]
                yield Removed(kind=kind, key=name)
                continue
            if kind == "hash":
                values = self._redis.hmget(key, fields)
            else:
                scores = self._redis.zmscore(key, fields)
                values = [None if score is None else repr(score).encode() for score in scores]
            pairs = list(zip(fields, values, strict=True))
            if gone := [field for field, value in pairs if value is None]:
                yield Removed(kind=kind, key=name, fields=gone)
            order = 1 if kind == "hash" else -1
            if words := [word for pair in pairs if pair[1] is not None for word in pair[::order]]:
                yield Words(type=kind, key=name, words=words)

    def _whole(self, name: bytes, kind: PlainType) -> Iterator[Words]:
        words = _words(self._db, self._start + name, kind)
        while page := list(islice(words, 2 * _PAGE)):
            yield Words(type=kind, key=name, words=page)

    def _stream(self, name: bytes, *, last: bool) -> Iterator[Entries | StreamState]:
        # The groups first: whatever they have been given by then is among the entries.
        key = self._start + name
        groups = _groups(self._db, key) if last else []
        info = self._redis.xinfo_stream(key)
        end = info["last-generated-id"]
        while (after := self._last_entry.get(name, b"0-0")) != end and (
            page := self._redis.xrange(key, b"(" + after, end, count=_PAGE)
        ):
            self._last_entry[name] = page[-1][0]
            entries = [(entry, list(chain.from_iterable(said.items()))) for entry, said in page]
            yield Entries(key=name, entries=entries)
        if last:
            yield StreamState(
                key=name,
                last_id=end,
                entries_added=info["entries-added"],
                last_deleted=info["max-deleted-entry-id"],
                groups=groups,
            )


def _words(db: Database, key: bytes, kind: PlainType) -> Iterator[bytes]:
    redis = db.redis
    if kind == "hash":
        return chain.from_iterable(redis.hscan_iter(key, count=_PAGE))
    if kind == "zset":
        scored = redis.zscan_iter(key, count=_PAGE, score_cast_func=bytes)
        return chain.from_iterable((score, member) for member, score in scored)
    if kind == "set":
        return chain(redis.smembers(key))
    return chain(redis.lrange(key, 0, -1) if kind == "list" else [redis.get(key)])


def _groups(db: Database, key: bytes) -> list[Group]:
    return [
        Group(
            name=group["name"],
            last_delivered=group["last-delivered-id"],
            entries_read=group["entries-read"],
            pending=[
                (pending["message_id"], pending["consumer"])
                for pending in db.redis.xpending_range(
                    key, group["name"], "-", group["last-delivered-id"], _EVERY
                )
            ],
        )
        for group in db.redis.xinfo_groups(key)
    ]
