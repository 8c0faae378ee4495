"""A Celery worker for one queue."""

import importlib
import os
import socket
import time
import warnings
from contextlib import suppress

from celery.exceptions import CPendingDeprecationWarning, SecurityWarning
from celery.signals import setup_logging, worker_ready
from redis import RedisError

from workers.processes.collecting import collect_seldom
from workers.processes.watchdog import start_watchdog
from workers.runtime.celery_app import app, configure
from workers.runtime.database import Database
from workers.runtime.heartbeats import start_beating
from workers.runtime.roles import Queue

_TASK_MODULES: dict[Queue, tuple[str, ...]] = {
    "route": ("workers.routing.service.tasks",),
    "train": ("workers.turnaround.service.tasks",),
    "design": ("workers.cells.service.tasks", "workers.what_if.service.tasks"),
}
# On a shared machine, routing then never waits for a core.
_NICENESS: dict[Queue, int] = {"route": 0, "train": 5, "design": 10}
_FULL_POLL_SECONDS = 0.5


def run_queue_worker(db: Database, queue: Queue) -> None:
    """One task at a time, in this process: numba and OpenMP do not survive a fork."""
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    configure(db)
    for module in _TASK_MODULES[queue]:
        importlib.import_module(module).warm_up()
    collect_seldom()
    os.nice(max(0, _NICENESS[queue] - os.nice(0)))
    # Celery warns root at length, for fear of pickles, and this worker accepts only JSON.
    warnings.simplefilter("ignore", SecurityWarning)
    # Any receiver of this signal keeps Celery from replacing our log handler.
    setup_logging.connect(lambda **_: None, weak=False)

    # Celery cannot start on a full Redis. The worker is alive all the same, and `status` says why
    # it does nothing.
    if was_full := _is_full(db):
        start_beating(db, queue)
        while _is_full(db):
            time.sleep(_FULL_POLL_SECONDS)

    def on_ready(**_: object) -> None:
        # Celery turns these on as it starts, and would give one at each lost connection.
        warnings.simplefilter("ignore", CPendingDeprecationWarning)
        if not was_full:
            start_beating(db, queue)

    worker_ready.connect(on_ready, weak=False)
    start_watchdog(db, queue)
    app.Worker(
        hostname=f"{queue}-{os.getpid()}@{socket.gethostname()}",
        queues=[queue],
        pool="solo",
        concurrency=1,
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    ).start()


def _is_full(db: Database) -> bool:
    with suppress(RedisError):  # Celery itself waits for a Redis that is away
        return db.is_full()
    return False
