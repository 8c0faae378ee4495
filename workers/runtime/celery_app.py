"""The Celery application, and the one way that tasks are sent."""

import json
from collections.abc import Sequence
from functools import cache
from typing import Any
from urllib.parse import parse_qsl, quote, unquote, urlsplit

from celery import Celery

from messages.connection import SENTINEL_SCHEME, SOCKET_TIMEOUT_SECONDS, SentinelAddress
from workers.runtime.database import Database
from workers.runtime.leases import Work
from workers.runtime.roles import Queue
from workers.runtime.settings import Settings

_RESEND_AFTER_SECONDS = 5

app = Celery("shopmesh")


def configure(db: Database) -> None:
    url, transport_options, tls = _broker(db.settings.redis_url or "")
    app.conf.update(
        broker_url=url,
        broker_use_ssl=tls,
        broker_transport_options={
            "global_keyprefix": db.keys.celery,
            "socket_timeout": SOCKET_TIMEOUT_SECONDS,
            "socket_connect_timeout": 3,
            "max_retries": 1,
            # The sweep sends lost tasks again. An acknowledgement that goes to Redis can fail,
            # and then holds the worker's one slot for ever.
            "ack_emulation": False,
            **transport_options,
        },
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        accept_content=["json"],
        task_serializer="json",
        task_ignore_result=True,
        task_acks_late=True,
        task_publish_retry=False,
        worker_prefetch_multiplier=1,
        # With remote control, a busy worker exits when Redis restarts.
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_hijack_root_logger=False,
        worker_redirect_stdouts=False,
    )


@cache
def database() -> Database:
    """The system that this worker process serves, from its environment."""
    return Database.open(Settings.load())


def send(db: Database, works: Sequence[Work]) -> None:
    """Sends each task, unless it is being done, was sent a moment ago, or still waits its turn."""
    pipeline = db.redis.pipeline(transaction=False)
    for work in works:
        pipeline.exists(db.keys.lease(work.name), db.keys.sent(work.name))
    unsent = [work for work, known in zip(works, pipeline.execute(), strict=True) if not known]
    queued = {queue: _queued_names(db, queue) for queue in {work.queue for work in unsent}}
    for work in unsent:
        marked = db.redis.set(db.keys.sent(work.name), 1, nx=True, ex=_RESEND_AFTER_SECONDS)
        if marked and work.name not in queued[work.queue]:
            app.send_task(work.task, work.arguments, queue=work.queue, headers={"work": work.name})


def _queued_names(db: Database, queue: Queue) -> set[str]:
    """The work that already waits in the queue, so that the sweep does not add it again."""
    waiting = db.redis.lrange(db.keys.celery + queue, 0, -1)
    return {json.loads(message)["headers"].get("work") for message in waiting}


def _login(username: str | None, password: str | None) -> str:
    name, secret = (quote(part or "", safe="") for part in (username, password))
    return f"{name}:{secret}@" if name or secret else ""


def _broker(url: str) -> tuple[str, dict[str, Any], dict[str, Any] | None]:
    """redis-py's URL in kombu's terms: a URL, transport options and TLS options."""
    parts = urlsplit(url) if not url.startswith(SENTINEL_SCHEME) else None
    if parts is None:
        address = SentinelAddress.parse(url)
        login = _login(address.username, address.password)
        hosts = (f"sentinel://{login}{h}:{p}/{address.database}" for h, p in address.sentinels)
        return ";".join(hosts), {"master_name": address.service}, None
    query = dict(parse_qsl(parts.query))
    # redis-py also takes the login from the query, and kombu does not.
    name, secret = (
        unquote(own) if own else query.get(option)
        for own, option in ((parts.username, "username"), (parts.password, "password"))
    )
    place = _login(name, secret) + parts.netloc.rpartition("@")[2]
    if parts.scheme == "unix":
        return f"redis+socket://{place}{parts.path}?virtual_host={query.get('db', 0)}", {}, None
    plain = f"{parts.scheme}://{place}/{query.get('db', parts.path.strip('/') or 0)}"
    if parts.scheme != "rediss":
        return plain, {}, None
    # Left to itself, kombu does not check the server's certificate.
    tls: dict[str, Any] = {"ssl_cert_reqs": "required"}
    tls |= {name: value for name, value in query.items() if name.startswith("ssl_")}
    if "ssl_check_hostname" in tls:
        tls["ssl_check_hostname"] = tls["ssl_check_hostname"].lower() not in {"0", "false", "no"}
    return plain, {}, tls
