"""Turns the text of a stream entry into an event."""

import base64
from collections.abc import Mapping
from typing import Annotated, get_args

from pydantic import Field, TypeAdapter, ValidationError
from pydantic_core import from_json, to_json

from messages import limits
from messages.decision_events import DecisionEvent
from messages.desk_events import DeskEvent
from messages.envelope import Event
from messages.errors import InputError, describe
from messages.ops_events import EventRejected, OpsEvent
from messages.optional import LEFT_OUT
from messages.shop_events import ShopEvent

FIELD = b"event"

KnownEvent = ShopEvent | DeskEvent | DecisionEvent | OpsEvent | EventRejected
_KNOWN: TypeAdapter[KnownEvent] = TypeAdapter(Annotated[KnownEvent, Field(discriminator="type")])
_KNOWN_TYPES = [kind.model_fields["type"].default for kind in get_args(KnownEvent)]


def read_entry(fields: Mapping[bytes, bytes], left_out: list[str] | None = None) -> Event:
    """The event in a stream entry. Raises `InputError` with the cause."""
    if FIELD not in fields:
        raise InputError("the entry has no field named 'event'")
    return read_event(fields[FIELD], left_out)


def read_event(text: bytes | str, left_out: list[str] | None = None) -> Event:
    """The event as its own class; a plain `Event` when this release does not know its type.

    `left_out` gains a sentence for each value that did not fit, which starts with its field.
    """
    if (b'"data_base64"' in text) if isinstance(text, bytes) else ('"data_base64"' in text):
        text = _with_plain_data(text)
    try:
        # The adapter's own method costs a further call for each event.
        context = {LEFT_OUT: [] if left_out is None else left_out}
        event: Event = _KNOWN.validator.validate_json(text, context=context)
        return event
    except ValidationError as error:
        fault = error.errors()[0]
        if fault["type"] == "json_invalid":
            raise InputError(_why_unreadable(text, fault["ctx"]["error"])) from None
        if fault["loc"]:
            raise InputError(describe(error, skip=1)) from None
    try:
        return Event.model_validate_json(text)
    except ValidationError as error:
        raise InputError(describe(error)) from None


def check_size(text: bytes) -> None:
    """Refuses an incoming event that is too large, before any time is spent on it."""
    if len(text) > limits.EVENT_BYTES:
        raise InputError(f"the event has {len(text):,} bytes; the limit is {limits.EVENT_BYTES:,}")


def _with_plain_data(text: bytes | str) -> bytes | str:
    """CloudEvents lets `data` come as `data_base64`, and its SDKs do that with bytes."""
    try:
        event = from_json(text)
    except ValueError:
        return text  # the caller names the fault
    if not isinstance(event, dict) or event.get("data_base64") is None:
        return text
    if event.get("type") not in _KNOWN_TYPES:
        return text  # its data may be anything
    if event.get("data") is not None:
        raise InputError("the event has both data and data_base64; send one of them")
    try:
        data = base64.b64decode(event.pop("data_base64"), validate=True)
        return to_json(event | ({"data": from_json(data)} if data else {}))
    except (TypeError, ValueError) as error:
        raise InputError(f"data_base64: it is not JSON in Base64: {error}") from None


def _why_unreadable(text: bytes | str, cause: str) -> str:
    if isinstance(text, bytes):
        try:
            text.decode()
        except UnicodeDecodeError as error:
            return f"the event is not UTF-8: byte {error.start + 1} is 0x{text[error.start]:02x}"
    if cause.startswith("recursion limit"):
        return f"the event nests deeper than the limit of {limits.EVENT_NESTING} levels"
    return f"the event is not JSON: {cause}"
