"""A worker's claim on a piece of work, which lapses if the worker dies.

The sweep sends a task for any work in Redis that nobody holds a lease on. A lease only saves
effort: if two workers do run the same work, the guards of the commit refuse the later one.
"""

import faulthandler
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from redis import RedisError
from redis.lock import Lock

from workers.runtime.database import Database
from workers.runtime.roles import Queue

LEASE_SECONDS = 6


@dataclass(frozen=True)
class Work:
    """A Celery task and its arguments. Only the last argument may be a user's text."""

    queue: Queue
    task: str
    arguments: tuple[str | int, ...] = ()

    @property
    def name(self) -> str:
        return ":".join([self.task, *map(str, self.arguments)])


@contextmanager
def lease(db: Database, work: Work, *, limit_seconds: float) -> Iterator[bool]:
    """Yields whether this worker got the work. A thread keeps the lease alive meanwhile.

    A task that hangs would hold its lease for ever. So past `limit_seconds` the process prints
    its stack and exits, and its supervisor starts another.
    """
    lock: Lock = db.redis.lock(db.keys.lease(work.name), LEASE_SECONDS, thread_local=False)
    got = lock.acquire(blocking=False)
    db.redis.delete(db.keys.sent(work.name))
    if not got:
        yield False
        return
    finished = threading.Event()
    renewal = threading.Thread(target=_renew, args=(lock, finished), daemon=True)
    renewal.start()
    faulthandler.dump_traceback_later(limit_seconds, exit=True, file=sys.__stderr__ or sys.stderr)
    try:
        yield True
    finally:
        faulthandler.cancel_dump_traceback_later()
        finished.set()
        renewal.join()
        with suppress(RedisError):
            lock.release()


def _renew(lock: Lock, finished: threading.Event) -> None:
    while not finished.wait(LEASE_SECONDS / 4):
        with suppress(RedisError):
            lock.reacquire()
