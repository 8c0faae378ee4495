"""A Celery worker for one queue."""

import gc
import importlib
import os
import socket
import warnings

from celery.exceptions import CPendingDeprecationWarning, SecurityWarning
from celery.signals import setup_logging, worker_ready

from workers.processes.watchdog import start_watchdog
from workers.runtime.celery_app import app, configure
from workers.runtime.database import Database
from workers.runtime.heartbeats import start_beating
from workers.runtime.roles import Queue

_TASK_MODULES: dict[Queue, str] = {
    "route": "workers.routing.service.tasks",
    "train": "workers.turnaround.service.tasks",
    "design": "workers.cells.service.tasks",
}
# On a shared machine, routing then never waits for a core.
_NICENESS: dict[Queue, int] = {"route": 0, "train": 5, "design": 10}


def run_queue_worker(db: Database, queue: Queue) -> None:
    """One task at a time, in this process: numba and OpenMP do not survive a fork."""
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    configure(db)
    importlib.import_module(_TASK_MODULES[queue]).warm_up()
    # Or a batch would now and then wait for a look through all of numba's and sklearn's objects.
    gc.freeze()
    os.nice(max(0, _NICENESS[queue] - os.nice(0)))
    # Celery warns root at length, for fear of pickles, and this worker accepts only JSON.
    warnings.simplefilter("ignore", SecurityWarning)
    # Any receiver of this signal keeps Celery from replacing our log handler.
    setup_logging.connect(lambda **_: None, weak=False)

    def on_ready(**_: object) -> None:
        # Celery turns these on as it starts, and would give one at each lost connection.
        warnings.simplefilter("ignore", CPendingDeprecationWarning)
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
