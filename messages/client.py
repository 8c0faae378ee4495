"""Small clients for a shop, the order desk and the dispatcher."""

import logging
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import islice
from typing import Any, Self, TypeVar

from pydantic import ValidationError
from redis import Redis, ResponseError

from messages.connection import connect
from messages.desk_events import (
    DESK_SOURCE,
    BatchClosed,
    OrderCancelled,
    OrderPlaced,
    check_batch_size,
)
from messages.envelope import Event
from messages.errors import InputError, describe
from messages.job import Job
from messages.reading import FIELD, check_size, read_entry
from messages.shop_events import (
    JobArrived,
    JobCancelled,
    JobCompleted,
    JobPaused,
    JobRefused,
    JobReopened,
    JobResumed,
    MachineDown,
    MachineUp,
    StepCompleted,
    StepStarted,
    shop_source,
)
from messages.streams import DEFAULT_PREFIX, Streams, position

__all__ = ["Delivery", "DeskClient", "DispatcherClient", "InboxClient", "ShopClient"]

_EVENTS_PER_SEND = 1_000
_LONGEST_BLOCK_SECONDS = 2.0

_Event = TypeVar("_Event", bound=Event)


class _Client:
    def __init__(self, server: str | Redis, prefix: str) -> None:
        self._owns_connection = isinstance(server, str)
        self._redis = connect(server) if isinstance(server, str) else server
        self._streams = Streams(prefix)

    def close(self) -> None:
        if self._owns_connection:
            self._redis.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class _Publisher(_Client):
    _stream: str
    _source: str

    def publish(self, events: Iterable[Event]) -> None:
        """Appends ready-made events. After an error, send them all again: repeats do no harm."""
        waiting = iter(events)
        while chunk := list(islice(waiting, _EVENTS_PER_SEND)):
            self._append(chunk)

    def _append(self, events: Sequence[Event]) -> None:
        pipeline = self._redis.pipeline(transaction=len(events) > 1)
        for event in events:
            pipeline.xadd(self._stream, {FIELD: _text(event)})
        pipeline.execute()

    def _event(self, kind: type[_Event], at: datetime | None, **attributes: Any) -> _Event:
        try:
            return kind.new(at or datetime.now(UTC), source=self._source, **attributes)
        except ValidationError as error:
            raise InputError(describe(error)) from None

    def _send(self, kind: type[Event], at: datetime | None, subject: str, **data: Any) -> None:
        self._append([self._event(kind, at, subject=subject, data=data)])


def _text(event: Event) -> bytes:
    text = event.to_json().encode()
    try:
        check_size(text)
    except InputError as error:
        raise InputError(f"{getattr(event, 'subject', event.id)!r}: {error}") from None
    return text


class ShopClient(_Publisher):
    """Reports what happens in one shop. `at` is when it happened, by default now."""

    def __init__(self, server: str | Redis, shop: str, *, prefix: str = DEFAULT_PREFIX) -> None:
        super().__init__(server, prefix)
        self._stream, self._source = self._streams.shop(shop), shop_source(shop)

    def job_arrived(self, job: Job | str, *, at: datetime | None = None) -> None:
        """`at` is by default the job's `arrival`; give it for an order that was routed here.

        For such an order, its id will do in place of the job.
        """
        if isinstance(job, str):
            self._append([self._event(JobArrived, at, subject=job)])
            return
        data = job.as_data()
        self._append([self._event(JobArrived, at or job.arrival, subject=job.id, data=data)])

    def step_started(
        self, job_id: str, step: int, machine: str | None = None, *, at: datetime | None = None
    ) -> None:
        self._send(StepStarted, at, job_id, step=step, machine=machine)

    def step_completed(
        self,
        job_id: str,
        step: int,
        *,
        quantity: float | None = None,
        revision: int | None = None,
        machine: str | None = None,
        at: datetime | None = None,
    ) -> None:
        """`quantity` is the running total done; with none, the whole step is done.

        `revision` is the one that was worked to, by default the one in force at the time.
        """
        progress = {"step": step, "quantity": quantity, "revision": revision, "machine": machine}
        self._send(StepCompleted, at, job_id, **progress)

    def job_completed(self, job_id: str, *, at: datetime | None = None) -> None:
        self._send(JobCompleted, at, job_id)

    def job_cancelled(self, job_id: str, *, at: datetime | None = None) -> None:
        self._send(JobCancelled, at, job_id)

    def job_paused(
        self,
        job_id: str,
        *,
        reason: str | None = None,
        until: datetime | None = None,
        at: datetime | None = None,
    ) -> None:
        """The job waits for something other than a machine. `until` is when it should go on."""
        self._send(JobPaused, at, job_id, reason=reason, until=until)

    def job_resumed(self, job_id: str, *, at: datetime | None = None) -> None:
        self._send(JobResumed, at, job_id)

    def job_reopened(self, job_id: str, *, at: datetime | None = None) -> None:
        """Undoes this shop's earlier completion, cancellation or refusal."""
        self._send(JobReopened, at, job_id)

    def job_refused(
        self, job_id: str, *, reason: str | None = None, at: datetime | None = None
    ) -> None:
        """Hands a routed order back, for shopmesh to place elsewhere."""
        self._send(JobRefused, at, job_id, reason=reason)

    def machine_down(
        self,
        machine: str,
        *,
        start: datetime | None = None,
        until: datetime | None = None,
        at: datetime | None = None,
    ) -> None:
        """`start` announces a stop ahead: it is the event's `from`."""
        if start is not None and start.utcoffset() is None:
            raise InputError("start: the time has no offset; give it a time zone")
        self._send(MachineDown, at, machine, until=until, **{"from": start})

    def machine_up(self, machine: str, *, at: datetime | None = None) -> None:
        self._send(MachineUp, at, machine)


class DeskClient(_Publisher):
    """Places and cancels orders."""

    def __init__(self, server: str | Redis, *, prefix: str = DEFAULT_PREFIX) -> None:
        super().__init__(server, prefix)
        self._stream, self._source = self._streams.orders, DESK_SOURCE

    def place(self, orders: Iterable[Job]) -> None:
        """Adds orders to the open batch, which closes by its size or age.

        If one is too large, none is sent.
        """
        events = [OrderPlaced.of(order) for order in orders]
        for event in events[_EVENTS_PER_SEND:]:
            _text(event)
        self.publish(events)

    def close_batch(self, orders: Sequence[Job] = (), *, at: datetime | None = None) -> str:
        """Routes the open batch and `orders` together, whatever their number, as of `at`.

        Returns the id that the batch's `batch.routed` will carry as `closed_by`.
        """
        check_batch_size(len(orders))
        closing = self._event(BatchClosed, at)
        self._append([*(OrderPlaced.of(order, hold=True) for order in orders), closing])
        return closing.id

    def cancel(self, order_id: str, *, at: datetime | None = None) -> None:
        self._send(OrderCancelled, at, order_id)


@dataclass(frozen=True)
class Delivery:
    """An event, and the id of its entry on the stream."""

    entry: str
    event: Event


class _GroupReader(_Client):
    def __init__(
        self, server: str | Redis, prefix: str, group: str, consumer: str, claim_seconds: float
    ) -> None:
        super().__init__(server, prefix)
        self._group, self._consumer, self._claim_ms = group, consumer, int(claim_seconds * 1000)
        self._passed_on = b"0-0"  # the latest entry that `read` has returned or passed by

    _stream: str

    def read(self, *, count: int = 100, wait_seconds: float = 5) -> list[Delivery]:
        """The next events, or none after `wait_seconds`. Each comes again until acknowledged."""
        deadline = time.monotonic() + wait_seconds
        while True:
            left_seconds = min(deadline - time.monotonic(), _LONGEST_BLOCK_SECONDS)
            entries = self._entries(count, block_ms=max(1, int(left_seconds * 1000)))
            if read := [d for e, fields in entries if (d := self._known(e.decode(), fields))]:
                return read
            if time.monotonic() >= deadline:
                return []

    def _known(self, entry: str, fields: dict[bytes, bytes]) -> Delivery | None:
        """Acknowledges and passes by an entry that is damaged, or of an unknown type."""
        try:
            if fields and type(event := read_entry(fields)) is not Event:
                return Delivery(entry, event)
        except InputError as error:
            logging.getLogger(__name__).error("%s %s is unreadable: %s", self._stream, entry, error)
        self._redis.xack(self._stream, self._group, entry)
        return None

    def acknowledge(self, *deliveries: Delivery) -> None:
        if deliveries:
            self._redis.xack(self._stream, self._group, *(d.entry for d in deliveries))

    def _entries(self, count: int, block_ms: int) -> Any:
        """Redis counts an entry as delivered even if its reply is lost, and redis-py then asks
        again and gets the next. So what is pending here and was not passed on always goes first."""
        if self._passed_on == b"0-0":
            self._join_group()
        entries = self._read_group(self._passed_on, count, None) or self._abandoned(count)
        if not entries and (entries := self._read_group(b">", count, block_ms)):
            between = b"(" + self._passed_on, b"(" + entries[0][0]
            if self._redis.xpending_range(self._stream, self._group, *between, 1, self._consumer):
                entries = self._read_group(self._passed_on, count, None)
        if entries:
            self._passed_on = max(self._passed_on, entries[-1][0], key=position)
        return entries

    def _join_group(self) -> None:
        try:
            self._redis.xgroup_create(self._stream, self._group, id="0", mkstream=True)
        except ResponseError as error:
            if "BUSYGROUP" not in str(error):
                raise

    def _abandoned(self, count: int) -> Any:
        stream, group, idle_ms = self._stream, self._group, self._claim_ms
        pending: Any = self._redis.xpending_range(stream, group, "-", "+", count, idle=idle_ms)
        ids = [entry["message_id"] for entry in pending]
        return ids and self._redis.xclaim(stream, group, self._consumer, idle_ms, ids)

    def _read_group(self, after: bytes, count: int, block_ms: int | None) -> Any:
        reply: Any = self._redis.xreadgroup(
            self._group, self._consumer, {self._stream: after}, count=count, block=block_ms
        )
        return reply[0][1] if reply else []


class DispatcherClient(_GroupReader):
    """Reads decisions. Consumers of one group share them, and each group gets them all.

    What any consumer leaves unacknowledged for `claim_seconds` is delivered again.
    """

    def __init__(
        self,
        server: str | Redis,
        *,
        group: str = "dispatcher",
        consumer: str = "main",
        claim_seconds: float = 60,
        prefix: str = DEFAULT_PREFIX,
    ) -> None:
        super().__init__(server, prefix, group, consumer, claim_seconds)
        self._stream = self._streams.decisions


class InboxClient(_GroupReader):
    """Reads the decisions that concern one shop, as `DispatcherClient` reads them all."""

    def __init__(
        self,
        server: str | Redis,
        shop: str,
        *,
        group: str = "shop",
        consumer: str = "main",
        claim_seconds: float = 60,
        prefix: str = DEFAULT_PREFIX,
    ) -> None:
        super().__init__(server, prefix, group, consumer, claim_seconds)
        self._stream = self._streams.inbox(shop)
