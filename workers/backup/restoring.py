"""Writes a backup into an empty system, whole or not at all."""

import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib.resources import files
from typing import Any

from redis import RedisError

from messages.errors import InputError
from workers.backup.lines import End, Entries, Header, Line, Removed, StreamState, Words
from workers.runtime.database import Database, check_format

_SWAP = files("workers.backup").joinpath("swap.lua").read_bytes()
_WRITES = {"string": "SET", "hash": "HSET", "list": "RPUSH", "set": "SADD", "zset": "ZADD"}
# So that a restore that is killed leaves nothing behind for long.
_STAGED_SECONDS = 3600


def restore(db: Database, lines: Iterable[Line]) -> int:
    """Stages the backup, then puts it in place at one instant. Returns the number of keys."""
    waiting = iter(lines)
    header = next(waiting, None)
    if not isinstance(header, Header):
        raise InputError("it does not begin as a shopmesh backup does")
    check_format(header.format, "the backup")
    with _staging_area(db) as start:
        _swap_in(db, start, set())
        exists: dict[bytes, bool] = {}
        last: Line = header
        for last in waiting:
            if isinstance(last, Words | Removed | Entries | StreamState):
                exists[last.key] = _stage(db, start + last.key, last)
        if last != End(keys=len(exists)):
            raise InputError("part of the backup is missing; copy it again")
        names = {name for name, staged in exists.items() if staged}
        _swap_in(db, start, names)
    db.upgrade()
    return len(names)


@contextmanager
def _staging_area(db: Database) -> Iterator[bytes]:
    """Yields a fresh start for keys, and deletes those keys afterwards."""
    start = db.keys.staging(secrets.token_hex(4)).encode()
    try:
        yield start
    finally:
        with suppress(RedisError):
            for key in db.redis.scan_iter(start + b"*", count=10_000):
                db.redis.unlink(key)


def _stage(db: Database, key: bytes, line: Words | Removed | Entries | StreamState) -> bool:
    """Writes the line, and returns whether the key then exists."""
    pipeline = db.redis.pipeline(transaction=True)
    pipeline.watch(key)  # redis-py then never sends it twice, which would double a list
    pipeline.multi()
    if isinstance(line, Words):
        pipeline.execute_command(_WRITES[line.type], key, *line.words)
    elif isinstance(line, Removed):
        removal = "HDEL" if line.kind == "hash" else "ZREM"
        pipeline.execute_command(removal if line.fields else "DEL", key, *line.fields or ())
    elif isinstance(line, Entries):
        for entry, fields in line.entries:
            pipeline.execute_command("XADD", key, entry, *fields)
    else:
        _stage_stream_state(pipeline, key, line)
    return bool(pipeline.expire(key, _STAGED_SECONDS).execute()[-1])


def _stage_stream_state(pipeline: Any, key: bytes, state: StreamState) -> None:
    # The only way to make a stream that has no entries and no groups.
    pipeline.xgroup_create(key, "", id="0", mkstream=True).xgroup_destroy(key, "")
    counts = ("ENTRIESADDED", state.entries_added, "MAXDELETEDID", state.last_deleted)
    pipeline.execute_command("XSETID", key, state.last_id, *counts)
    for group in state.groups:
        read = group.entries_read
        pipeline.xgroup_create(key, group.name, id=group.last_delivered, entries_read=read)
        for entry, consumer in group.pending:
            pipeline.xclaim(key, group.name, consumer, 0, [entry], force=True, justid=True)


def _swap_in(db: Database, start: bytes, names: set[bytes]) -> None:
    keys = db.keys
    if in_the_way := db.redis.eval(_SWAP, 0, keys.all, keys.running, start, keys.meta, *names):
        raise InputError(
            f"this system already holds data ({in_the_way.decode(errors='replace')}), and nothing "
            "is overwritten; restore into an `up` with a new --data folder or a new --prefix"
        )
