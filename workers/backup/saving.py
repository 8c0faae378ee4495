"""Reads a whole system out of Redis, as of one instant."""

from collections.abc import Iterator
from datetime import UTC, datetime
from importlib.resources import files
from itertools import chain, islice

from messages.errors import UnavailableError
from workers.backup.lines import End, Entries, Group, Header, Line, PlainType, StreamState, Words
from workers.backup.staging import STAGED_SECONDS, staging_area
from workers.runtime.database import FORMAT, Database

_SNAPSHOT = files("workers.backup").joinpath("snapshot.lua").read_bytes()
_PAGE = 1_000
_EVERY = 2**31


def backup_lines(db: Database) -> Iterator[Line]:
    yield Header(format=FORMAT, made=datetime.now(UTC))
    with staging_area(db) as start:
        names = db.redis.eval(_SNAPSHOT, 0, db.keys.all, db.keys.running, start, STAGED_SECONDS)
        for name in sorted(names):
            kind = db.redis.type(start + name).decode()
            if kind == "stream":
                yield from _stream_lines(db, start + name, name)
            elif kind != "none":
                words = _words(db, start + name, kind)
                while page := list(islice(words, 2 * _PAGE)):
                    yield Words(type=kind, key=name, words=page)
            if not db.redis.exists(start + name):
                raise UnavailableError("Redis lost the snapshot while it was read; try again")
    yield End(keys=len(names))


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


def _stream_lines(db: Database, key: bytes, name: bytes) -> Iterator[Line]:
    after = b"-"
    while page := db.redis.xrange(key, after, count=_PAGE):
        entries = [(entry, list(chain.from_iterable(fields.items()))) for entry, fields in page]
        yield Entries(key=name, entries=entries)
        after = b"(" + page[-1][0]
    groups = [
        Group(
            name=group["name"],
            last_delivered=group["last-delivered-id"],
            entries_read=group["entries-read"],
            pending=[
                (pending["message_id"], pending["consumer"])
                for pending in db.redis.xpending_range(key, group["name"], "-", "+", _EVERY)
            ],
        )
        for group in db.redis.xinfo_groups(key)
    ]
    info = db.redis.xinfo_stream(key)
    yield StreamState(
        key=name,
        last_id=info["last-generated-id"],
        entries_added=info["entries-added"],
        last_deleted=info["max-deleted-entry-id"],
        groups=groups,
    )
