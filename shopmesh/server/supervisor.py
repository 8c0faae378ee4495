"""`shopmesh up`: Redis, the ledger, a worker for each queue and the console, kept alive."""

import json
import os
import signal
import socket
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial

import structlog
from redis import BusyLoadingError, ReadOnlyError, RedisError

from messages.connection import without_secret
from messages.errors import UnavailableError
from shopmesh.server.children import Child, start_tethered, stop
from shopmesh.server.embedded import EmbeddedServer, claim_folder
from shopmesh.server.finding import signposted, unreachable
from shopmesh.server.redis_checks import redis_warnings
from shopmesh.web.listening import WebAddress, listen
from shopmesh.web.sessions import login_link
from workers.access.redis_users import keep_redis_users
from workers.runtime.database import Database
from workers.runtime.heartbeats import forget, living_workers, worker_name
from workers.runtime.settings import Settings
from workers.runtime.transaction import write

_POLL_SECONDS = 0.05
_REDIS_PATIENCE_SECONDS = 3
_FAILED_STARTS = 3
# Every task is safe to cut short, so a long one is not waited for.
_WORKER_GRACE_SECONDS, _REDIS_GRACE_SECONDS = 2, 30

log = structlog.get_logger()


class _StopAskedError(Exception):
    pass


class Supervisor:
    """Runs a process for each of `roles`, and calls `announce` once all can take work."""

    def __init__(
        self, settings: Settings, roles: Sequence[str], announce: Callable[[list[str]], None]
    ) -> None:
        self._settings, self._roles, self._announce = settings, roles, announce
        self._children: list[Child] = []
        self._stopping = False

    def run(self) -> None:
        """Runs until a signal or `ask_to_stop`. Leaves no process behind."""
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, lambda *_: self.ask_to_stop())
        with suppress(_StopAskedError), ExitStack() as stack:
            db = self._open_redis(stack)
            # Held here, the console's address outlives any one of its processes.
            listener = stack.enter_context(listen(db.settings)) if "web" in self._roles else None
            address = WebAddress.of(listener, db.settings) if listener else None
            for warning in redis_warnings(db):
                log.warning("redis_unsafe", detail=warning)
            keep_redis_users(db)
            # The defaults of every command and worker that connects from now on.
            with suppress(ReadOnlyError):
                write(db, "SET", db.keys.settings, json.dumps(db.settings.shared()))
            embedded = self._settings.redis_url is None
            stack.enter_context(signposted(db.settings, owns_folder=embedded))
            workers = self._start_workers(db, listener, stack)
            self._wait_until_ready(db, workers)
            log.info("ready", redis=without_secret(db.settings.redis_url or ""))
            self._announce(_console_lines(db, address) if address else [])
            while True:
                self._tend()
        log.info("stopped")

    def ask_to_stop(self) -> None:
        self._stopping = True

    def _tend(self) -> None:
        time.sleep(_POLL_SECONDS)
        if self._stopping:
            raise _StopAskedError
        for child in self._children:
            child.keep_alive()

    def _open_redis(self, stack: ExitStack) -> Database:
        if self._settings.redis_url is not None:
            return self._wait_for_redis(self._settings, None)
        server = stack.enter_context(claim_folder(self._settings.data))
        child = Child("redis", server.start)
        self._children.append(child)
        stack.callback(lambda: stop([child.process], grace_seconds=_REDIS_GRACE_SECONDS))
        return self._wait_for_redis(self._settings.with_defaults({"redis_url": server.url}), server)

    def _wait_for_redis(self, settings: Settings, server: EmbeddedServer | None) -> Database:
        deadline = time.monotonic() + _REDIS_PATIENCE_SECONDS
        while True:
            try:
                return Database.open(settings)
            except BusyLoadingError:
                pass
            except RedisError as error:
                if server is None and time.monotonic() > deadline:
                    raise unreachable(settings, error) from None
            if server is not None and self._children[0].failures >= _FAILED_STARTS:
                raise server.failure()
            self._tend()

    def _start_workers(
        self, db: Database, listener: socket.socket | None, stack: ExitStack
    ) -> list[Child]:
        environment = os.environ | db.settings.as_environment()
        workers: list[Child] = []
        stack.callback(_stop_workers, db, workers)
        log.info("starting", detail="the first start compiles the solvers, and takes longer")
        for role in self._roles:
            fds = [listener.fileno()] if listener and role == "web" else []
            words = ["worker", role, *(f"--socket-fd={fd}" for fd in fds)]
            workers.append(Child(role, partial(start_tethered, words, environment, pass_fds=fds)))
        self._children += workers
        return workers

    def _wait_until_ready(self, db: Database, workers: Sequence[Child]) -> None:
        while True:
            with suppress(RedisError):
                if set(_names(workers)) <= set(living_workers(db)):
                    return
            for worker in workers:
                if worker.failures >= _FAILED_STARTS:
                    raise UnavailableError(
                        f"the {worker.name} worker cannot start; the log above has the cause"
                    )
            self._tend()


def _console_lines(db: Database, address: WebAddress) -> list[str]:
    return [
        f"console  {address.url}",
        f"log in   {login_link(db, address.url)}",
        "         The link works once, within an hour. `shopmesh console` prints another.",
    ]


def _names(workers: Sequence[Child]) -> list[str]:
    return [worker_name(worker.name, worker.process.pid) for worker in workers]


def _stop_workers(db: Database, workers: Sequence[Child]) -> None:
    stop([worker.process for worker in workers], grace_seconds=_WORKER_GRACE_SECONDS)
    forget(db, _names(workers))
