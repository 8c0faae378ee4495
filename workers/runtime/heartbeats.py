"""Which workers are alive."""

import os
import socket
import threading
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from redis import RedisError

from workers.runtime.database import Database
from workers.runtime.transaction import write

_BEAT_SECONDS = 2
_DEAD_AFTER_SECONDS = 10


def worker_name(role: str, pid: int | None = None) -> str:
    return f"{role} {socket.gethostname()} {pid or os.getpid()}"


def start_beating(db: Database, role: str) -> None:
    """Starts a thread that keeps this process listed among the living workers."""

    def beat() -> None:
        while True:
            with suppress(RedisError):
                now = db.wall_seconds()
                write(db, "ZADD", db.keys.heartbeats, now, worker_name(role))
                db.redis.zremrangebyscore(db.keys.heartbeats, "-inf", now - _DEAD_AFTER_SECONDS)
            time.sleep(_BEAT_SECONDS)

    threading.Thread(target=beat, daemon=True).start()


def forget(db: Database, names: Sequence[str]) -> None:
    with suppress(RedisError):
        db.redis.zrem(db.keys.heartbeats, *names)


def living_workers(db: Database) -> list[str]:
    since = db.wall_seconds() - _DEAD_AFTER_SECONDS
    return [name.decode() for name in db.redis.zrangebyscore(db.keys.heartbeats, since, "+inf")]


def living_roles(db: Database, host: str | None = None) -> Counter[str]:
    places = (name.split() for name in living_workers(db))
    return Counter(place[0] for place in places if host in (None, place[1]))
