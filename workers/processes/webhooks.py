"""The webhooks process. Each endpoint that is owed events gets a thread, so none waits for another.

Of several such processes one holds the lease and sends, and the others stand by.
"""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

import structlog
from redis import RedisError

from messages.errors import InputError
from workers.runtime.database import Database
from workers.runtime.heartbeats import start_beating
from workers.runtime.leases import LEASE_SECONDS
from workers.webhooks.delivery import deliver, is_owed
from workers.webhooks.endpoint import Endpoint
from workers.webhooks.store import read_endpoints

_POLL_SECONDS = 0.2

log = structlog.get_logger()


def run_webhooks(db: Database) -> NoReturn:
    start_beating(db, "webhooks")
    lease = db.redis.lock(db.keys.lease("webhooks"), LEASE_SECONDS, blocking=False)
    senders: dict[str, threading.Thread] = {}
    held_until = 0.0

    def holds_lease() -> bool:
        return time.monotonic() < held_until

    while True:
        time.sleep(_POLL_SECONDS)
        with suppress(RedisError):
            # Before the endpoints are read, so that none is read as it was before its thread ended.
            senders = {name: thread for name, thread in senders.items() if thread.is_alive()}
            endpoints, asked = read_endpoints(db), time.monotonic()
            if endpoints and (lease.reacquire() if lease.owned() else lease.acquire()):
                held_until = asked + LEASE_SECONDS
                for endpoint in _owed(db, [e for e in endpoints if e.id not in senders]):
                    senders[endpoint.id] = threading.Thread(
                        target=_send, args=(db, endpoint, holds_lease), daemon=True
                    )
                    senders[endpoint.id].start()


def _owed(db: Database, endpoints: list[Endpoint]) -> list[Endpoint]:
    streams = list({endpoint.key(db.keys) for endpoint in endpoints})
    pipeline = db.redis.pipeline(transaction=False)
    for stream in streams:
        pipeline.xrange(stream, count=1).xrevrange(stream, count=1)
    ids = [entries[0][0] if entries else None for entries in pipeline.execute()]
    ends = dict(zip(streams, zip(ids[::2], ids[1::2], strict=True), strict=True))
    return [endpoint for endpoint in endpoints if is_owed(endpoint, *ends[endpoint.key(db.keys)])]


def _send(db: Database, endpoint: Endpoint, may_go_on: Callable[[], bool]) -> None:
    try:
        deliver(db, endpoint, may_go_on)
    except (RedisError, InputError):
        pass  # Redis is away, or the endpoint was removed: the next round knows which
    except Exception as error:
        # Its message might quote the URL.
        log.error("webhook_crashed", webhook=endpoint.id, error=type(error).__name__)
        time.sleep(LEASE_SECONDS)
