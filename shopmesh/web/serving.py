"""`shopmesh worker web`: serves the API and the console."""

import socket
from functools import partial

import structlog
import uvicorn

from shopmesh.web.app import create_app
from shopmesh.web.listening import WebAddress, listen
from workers.runtime.database import Database
from workers.runtime.heartbeats import start_beating
from workers.runtime.transaction import write

# Those who follow a stream never finish by themselves.
_GRACE_SECONDS = 1

log = structlog.get_logger()


def run_web(db: Database, socket_fd: int | None) -> None:
    """Serves until stopped, on the socket that `up` hands down, or else on its own."""
    listener = listen(db.settings) if socket_fd is None else socket.socket(fileno=socket_fd)
    address = WebAddress.of(listener, db.settings)
    write(db, "SET", db.keys.console_url, address.url)
    log.info("listening", url=address.url, needs_login=not address.is_local)
    config = uvicorn.Config(
        create_app(db, address, when_ready=partial(start_beating, db, "web")),
        log_config=None,
        access_log=False,  # it would hold login links
        proxy_headers=False,
        server_header=False,
        ws="none",
        timeout_graceful_shutdown=_GRACE_SECONDS,
    )
    uvicorn.Server(config).run([listener])
