"""`shopmesh worker ROLE`: one process of a running system."""

import os
import signal
import sys
import time

import structlog
from redis import AuthenticationError, RedisError

from messages.errors import InputError
from shopmesh.server.children import when_parent_ends
from shopmesh.server.finding import locate, unreachable
from shopmesh.server.redis_checks import redis_warnings
from workers.runtime.database import Database
from workers.runtime.heartbeats import forget, worker_name
from workers.runtime.logs import configure_logs
from workers.runtime.roles import Role
from workers.runtime.settings import Settings

_RETRY_SECONDS = 1

log = structlog.get_logger()


def run_role(
    role: Role, settings: Settings, *, tethered: bool, socket_fd: int | None = None
) -> None:
    configure_logs(role)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: sys.exit())
    if tethered:
        when_parent_ends(lambda: os._exit(0))
    db = _wait_for_redis(locate(settings))
    # Tasks open the database from the environment.
    os.environ.update(db.settings.as_environment())
    try:
        if not tethered:  # `up` has warned already
            for warning in redis_warnings(db):
                log.warning("redis_unsafe", detail=warning)
        _run(role, db, socket_fd)
    except InputError:
        raise
    except Exception:
        log.exception("worker_failed")
        sys.exit(1)
    finally:
        forget(db, [worker_name(role)])


def _run(role: Role, db: Database, socket_fd: int | None) -> None:
    if role == "ledger":
        from workers.processes.ledger import run_ledger

        run_ledger(db)
    elif role == "webhooks":
        from workers.processes.webhooks import run_webhooks

        run_webhooks(db)
    elif role == "web":
        from shopmesh.web.serving import run_web

        run_web(db, socket_fd)
    else:
        from workers.processes.queue import run_queue_worker

        run_queue_worker(db, role)


def _wait_for_redis(settings: Settings) -> Database:
    while True:
        try:
            return Database.open(settings).with_shared_settings()
        except AuthenticationError as error:
            raise unreachable(settings, error) from None
        except RedisError as error:
            log.warning("waiting_for_redis", cause=str(error))
            time.sleep(_RETRY_SECONDS)
