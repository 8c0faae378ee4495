"""Sends an endpoint its events in order, and decides what follows a failure.

An endpoint keeps a cursor and is no consumer group, so it never holds a stream's retention up.
"""

import random
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial

import structlog

from messages.fields import rfc3339
from messages.reading import FIELD
from messages.streams import position
from workers.runtime.database import Database
from workers.runtime.notices import Wording, raise_notice, withdraw_notices
from workers.runtime.transaction import Transaction
from workers.webhooks.endpoint import Endpoint
from workers.webhooks.posting import Failure, post
from workers.webhooks.store import change_endpoint, has_missed, read_extent

# After the first failure, the second, and so on. The last goes on for as long as events are kept.
RETRY_SECONDS = (1, 3, 10, 30, 60, 300, 900)
_LONGEST_ASKED_SECONDS = 3600
_FAILURES_BEFORE_NOTICE = 6

log = structlog.get_logger()


def is_owed(endpoint: Endpoint, oldest: bytes | None, latest: bytes | None) -> bool:
    """Whether `deliver` may have work. The ids are of the first and last entry of its stream."""
    if endpoint.switched_off or not latest or position(latest) <= position(endpoint.after):
        return False
    may_have_missed = oldest is not None and position(oldest) > position(endpoint.after)
    return may_have_missed or _is_due(endpoint)


def deliver(db: Database, endpoint: Endpoint, may_go_on: Callable[[], bool] = lambda: True) -> None:
    """Sends until it has had everything, or fails. Raises `InputError` if it has been removed."""
    stream = endpoint.key(db.keys)
    while may_go_on() and not endpoint.switched_off:
        # The entry first: then no entry before it can be dropped unnoticed.
        found = db.redis.xrange(stream, f"({endpoint.after}", count=1)
        if has_missed(endpoint, extent := read_extent(db, stream)):
            outcome = partial(_note_gap, oldest=extent.first or extent.last)
        elif found and _is_due(endpoint):
            entry, event = found[0][0].decode(), found[0][1].get(FIELD)
            failure = post(endpoint, entry, event, datetime.now(UTC)) if event else None
            if failure:
                log.warning("webhook_failed", webhook=endpoint.id, entry=entry, cause=failure.cause)
            outcome = partial(_note_attempt, entry=entry, failure=failure)
        else:
            return
        endpoint = change_endpoint(db, endpoint.id, partial(_unless_moved, endpoint.after, outcome))


def _is_due(endpoint: Endpoint) -> bool:
    return endpoint.retry_at is None or endpoint.retry_at <= datetime.now(UTC)


def _unless_moved(
    after: str, outcome: Callable[[Transaction, Endpoint], None], tx: Transaction, stored: Endpoint
) -> None:
    """Ops may have asked meanwhile for events to be sent again."""
    if stored.after == after:
        outcome(tx, stored)


def _note_attempt(tx: Transaction, endpoint: Endpoint, entry: str, failure: Failure | None) -> None:
    now = datetime.now(UTC)
    if failure is None:
        if endpoint.failures:
            withdraw_notices(tx, "webhook", None, [endpoint.id])
        endpoint.after, endpoint.delivered_at = entry, now
        endpoint.passed, endpoint.delivered = endpoint.passed + 1, endpoint.delivered + 1
        endpoint.failures, endpoint.failure, endpoint.retry_at = 0, None, None
        return
    wait = RETRY_SECONDS[min(endpoint.failures, len(RETRY_SECONDS) - 1)] * random.uniform(1, 1.2)
    wait = max(wait, min(failure.wait_seconds, _LONGEST_ASKED_SECONDS))
    endpoint.failures, endpoint.failure = endpoint.failures + 1, failure.cause
    endpoint.retry_at = now + timedelta(seconds=wait)
    if failure.is_final:
        _switch_off(tx, endpoint, f"{failure.cause}, which asks for no more events")
    elif endpoint.failures >= _FAILURES_BEFORE_NOTICE:
        detail = f"The webhook to {endpoint.address} keeps failing: {failure.cause}."
        mend = "Mend its receiver. Its events wait, and are sent in order once it answers."
        raise_notice(tx, "webhook", None, endpoint.id, Wording(detail, mend))


def _note_gap(tx: Transaction, endpoint: Endpoint, oldest: str) -> None:
    published = rfc3339(datetime.fromtimestamp(position(oldest)[0] // 1000, UTC))
    why = f"it fell behind the retention, and missed the entries between {endpoint.after} and "
    _switch_off(tx, endpoint, f"{why}{oldest}, which was published at {published}")


def _switch_off(tx: Transaction, endpoint: Endpoint, why: str) -> None:
    endpoint.switched_off, endpoint.retry_at = why, None
    detail = f"The webhook to {endpoint.address} is switched off: {why}."
    mend = (
        "Mend its receiver, and send again from the webhooks page or with "
        f"`shopmesh webhook resend {endpoint.id}`. Or remove the webhook."
    )
    withdraw_notices(tx, "webhook", None, [endpoint.id])
    raise_notice(tx, "webhook", None, endpoint.id, Wording(detail, mend))
