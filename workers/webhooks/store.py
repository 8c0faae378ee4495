"""The endpoints in Redis, and what ops can do to them."""

import re
import secrets
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from messages.errors import InputError
from messages.streams import position
from workers.ledger.reads.shops import read_profile
from workers.runtime.database import Database
from workers.runtime.notices import withdraw_notices
from workers.runtime.transaction import Transaction, transact
from workers.runtime.unreadable import fetch_records, read_record
from workers.webhooks.endpoint import Endpoint, EndpointState, Stream, shown_address
from workers.webhooks.posting import new_secret

MOST_ENDPOINTS = 500
OLD_SECRET_HOURS = 24
_LAST_SEQUENCE = 2**64 - 1


class Extent(NamedTuple):
    """What a stream holds."""

    first: str | None  # the id of its oldest entry
    last: str  # of the latest that it ever had
    added: int
    dropped: int


def read_extent(db: Database, stream: str) -> Extent:
    if not db.redis.exists(stream):
        return Extent(None, "0-0", 0, 0)
    info = db.redis.xinfo_stream(stream)
    first, added = info["first-entry"], info["entries-added"]
    last = info["last-generated-id"].decode()
    return Extent(first and first[0].decode(), last, added, added - info["length"])


def has_missed(endpoint: Endpoint, extent: Extent) -> bool:
    """Whether retention has dropped an entry that the endpoint had not taken."""
    is_behind = position(endpoint.after) < position(extent.first or extent.last)
    return is_behind and extent.dropped > endpoint.passed


def read_endpoints(db: Database) -> list[Endpoint]:
    found = fetch_records(db, Endpoint.model_validate_json, db.keys.webhooks).values()
    return sorted(found, key=lambda endpoint: (endpoint.address, endpoint.id))


def read_states(db: Database) -> list[EndpointState]:
    """The endpoints without their secrets."""
    return [EndpointState.model_validate(dict(endpoint)) for endpoint in read_endpoints(db)]


def add_endpoint(db: Database, url: str, stream: Stream, shop: str | None = None) -> Endpoint:
    """It gets the stream's events from now on."""
    if stream == "inbox" and shop is None:
        raise InputError("an inbox belongs to one shop; name the shop")
    if stream != "inbox" and shop is not None:
        raise InputError(f"the stream {stream} is not by shop; leave the shop out, or use inbox")
    if shop is not None:
        read_profile(db, shop)
    if db.redis.hlen(db.keys.webhooks) >= MOST_ENDPOINTS:
        raise InputError(f"there are {MOST_ENDPOINTS} webhooks, which is the limit; remove one")
    endpoint = Endpoint(
        id=secrets.token_hex(4),
        url=url,
        address=shown_address(url),
        stream=stream,
        shop=shop,
        secret=new_secret(),
        after="0-0",
        passed=0,
    )
    _, endpoint.after, endpoint.passed, _ = read_extent(db, endpoint.key(db.keys))
    transact(db, lambda tx: tx.hset(db.keys.webhooks, {endpoint.id: endpoint.model_dump_json()}))
    return endpoint


def remove_endpoint(db: Database, endpoint_id: str) -> None:
    def remove(tx: Transaction) -> None:
        if tx.read(db.keys.webhooks, endpoint_id) is None:
            raise _unknown(endpoint_id)
        tx.hdel(db.keys.webhooks, [endpoint_id])
        withdraw_notices(tx, "webhook", None, [endpoint_id])

    transact(db, remove)


def rotate_secret(db: Database, endpoint_id: str, old_hours: float = OLD_SECRET_HOURS) -> Endpoint:
    """Gives it a new secret. For `old_hours`, events are signed with the old one too."""

    def rotate(_: Transaction, endpoint: Endpoint) -> None:
        endpoint.old_secret = endpoint.secret if old_hours else None
        endpoint.old_secret_until = datetime.now(UTC) + timedelta(hours=old_hours)
        endpoint.secret = new_secret()

    return change_endpoint(db, endpoint_id, rotate)


def resend(db: Database, endpoint_id: str, start: datetime | str | None = None) -> Endpoint:
    """Switches it on, and sends at once from `start`: a time of publishing, or an entry's id.

    By default it goes on where it stopped. What retention has dropped is passed over.
    """

    def rewind(tx: Transaction, endpoint: Endpoint) -> None:
        extent = read_extent(db, endpoint.key(db.keys))
        if start is not None:
            endpoint.after = min(_entry_before(start), extent.last, key=position)
        endpoint.passed = extent.dropped
        endpoint.failures = 0
        endpoint.failure = endpoint.retry_at = endpoint.switched_off = None
        withdraw_notices(tx, "webhook", None, [endpoint.id])

    return change_endpoint(db, endpoint_id, rewind)


def change_endpoint(
    db: Database, endpoint_id: str, change: Callable[[Transaction, Endpoint], None]
) -> Endpoint:
    """Stores what `change` makes of it. Raises `InputError` if there is no such endpoint."""

    def rewrite(tx: Transaction) -> Endpoint:
        key, parse = db.keys.webhooks, Endpoint.model_validate_json
        endpoint = read_record(db, parse, key, endpoint_id, tx.read(key, endpoint_id))
        if endpoint is None:
            raise _unknown(endpoint_id)
        change(tx, endpoint)
        tx.hset(key, {endpoint_id: endpoint.model_dump_json()})
        return endpoint

    return transact(db, rewrite)


def _entry_before(start: datetime | str) -> str:
    if isinstance(start, datetime):
        milliseconds, sequence = max(0, int(start.timestamp() * 1000)), 0
    elif re.fullmatch(r"\d{1,19}-\d{1,19}", start, re.ASCII):
        milliseconds, sequence = position(start)
    else:
        raise InputError(f"{start!r} is no entry's id; one looks like 1767225600000-0")
    if sequence:
        return f"{milliseconds}-{sequence - 1}"
    return f"{milliseconds - 1}-{_LAST_SEQUENCE}" if milliseconds else "0-0"


def _unknown(endpoint_id: str) -> InputError:
    return InputError(f"there is no webhook {endpoint_id!r}; the list of webhooks has their ids")
