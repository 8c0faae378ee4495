"""Starts a Celery worker afresh when it is idle while its queue stands still.

After Redis has been away, Celery waits up to 32 s between attempts to reconnect, and it has had
faults that leave a worker alive and deaf. Neither may hold up a batch.
"""

import os
import sys
import threading
import time
from typing import NoReturn

import structlog
from celery.signals import task_postrun, task_prerun
from redis import RedisError

from workers.runtime.database import Database
from workers.runtime.roles import Queue

_DEAF_AFTER_SECONDS = 10

log = structlog.get_logger()


def start_watchdog(db: Database, queue: Queue) -> None:
    busy = threading.Event()
    task_prerun.connect(lambda **_: busy.set(), weak=False)
    task_postrun.connect(lambda **_: busy.clear(), weak=False)
    threading.Thread(target=_watch, args=(db, queue, busy), daemon=True).start()


def _watch(db: Database, queue: Queue, busy: threading.Event) -> NoReturn:
    first_in_line, seconds_ignored = None, 0
    while seconds_ignored < _DEAF_AFTER_SECONDS:
        time.sleep(1)
        try:
            waiting = db.redis.lindex(db.keys.celery + queue, -1)
            ignored = waiting and not busy.is_set()
            if ignored:
                # A replica refuses this. It gives out no task, and a restart would not change that.
                db.redis.delete(db.keys.running)
        except RedisError:
            waiting = ignored = None
        seconds_ignored = seconds_ignored + 1 if ignored and waiting == first_in_line else 0
        first_in_line = waiting
    log.warning("worker_deaf", detail="it starts afresh")
    os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])
