"""Signs one event and posts it. It follows no redirect, and uses no proxy."""

import base64
import hmac
import secrets
import socket
import threading
from contextlib import closing, suppress
from datetime import datetime
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import NamedTuple
from urllib.parse import unquote, urlsplit, urlunsplit

from workers.webhooks.endpoint import Endpoint

ANSWER_SECONDS = 15
_SECRET_PREFIX = "whsec_"


class Failure(NamedTuple):
    cause: str  # it quotes nothing that the endpoint sent, and no part of its URL
    wait_seconds: float = 0  # as the endpoint asked
    is_final: bool = False


def new_secret() -> str:
    return _SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def post(endpoint: Endpoint, entry: str, event: bytes, now: datetime) -> Failure | None:
    """None if the endpoint took the event. `entry` is its id on the stream."""
    url = urlsplit(endpoint.url)
    headers = _signed_headers(endpoint, f"msg_{endpoint.id}_{entry}", event, now)
    if url.username is not None:
        login = f"{unquote(url.username)}:{unquote(url.password or '')}".encode()
        headers["authorization"] = f"Basic {base64.b64encode(login).decode()}"
    kind = HTTPSConnection if url.scheme == "https" else HTTPConnection
    connection = kind(url.hostname or "", url.port or kind.default_port, timeout=ANSWER_SECONDS)
    # The socket's own timeout starts anew with each byte of a dribbled answer.
    deadline = threading.Timer(ANSWER_SECONDS, _cut_off, [connection])
    deadline.start()
    try:
        with closing(connection):
            target = urlunsplit(("", "", url.path or "/", url.query, ""))
            connection.request("POST", target, event, headers)
            with connection.getresponse() as answer:
                return _failure_of(answer.status, answer.getheader("retry-after", ""))
    except OSError as error:
        return Failure(f"no answer ({error.strerror or type(error).__name__})")
    except HTTPException:
        return Failure("its answer was cut short, or was not HTTP")
    finally:
        deadline.cancel()


def _signed_headers(endpoint: Endpoint, name: str, event: bytes, now: datetime) -> dict[str, str]:
    timestamp, keys = str(int(now.timestamp())), [endpoint.secret]
    if endpoint.old_secret and now < (endpoint.old_secret_until or now):
        keys.append(endpoint.old_secret)
    signed = f"{name}.{timestamp}.".encode() + event
    digests = (
        hmac.digest(base64.b64decode(key.removeprefix(_SECRET_PREFIX)), signed, "sha256")
        for key in keys
    )
    return {
        "content-type": "application/cloudevents+json; charset=utf-8",
        "user-agent": "shopmesh",
        "webhook-id": name,
        "webhook-timestamp": timestamp,
        "webhook-signature": " ".join(f"v1,{base64.b64encode(d).decode()}" for d in digests),
    }


def _failure_of(status: int, retry_after: str) -> Failure | None:
    if status // 100 == 2:
        return None
    cause = f"it answered {status}"
    if status // 100 == 3:
        cause += ", and redirects are not followed"
    wait_seconds = float(retry_after) if retry_after.isdecimal() else 0
    return Failure(cause, wait_seconds, is_final=status == HTTPStatus.GONE)


def _cut_off(connection: HTTPConnection) -> None:
    with suppress(OSError, AttributeError):  # it has closed meanwhile
        connection.sock.shutdown(socket.SHUT_RDWR)
