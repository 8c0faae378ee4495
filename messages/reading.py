"""Turns the text of a stream entry into an event."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import Field, TypeAdapter, ValidationError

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


def read_entry(fields: Mapping[bytes, bytes], left_out: list[str] | None = None) -> Event:
    """The event in a stream entry. Raises `InputError` with the cause."""
    if FIELD not in fields:
        raise InputError("the entry has no field named 'event'")
    return read_event(fields[FIELD], left_out)


def read_event(text: bytes | str, left_out: list[str] | None = None) -> Event:
    """The event as its own class; a plain `Event` when this release does not know its type.

    `left_out` gains a sentence for each value that did not fit, which starts with its field.
    """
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


def _why_unreadable(text: bytes | str, cause: str) -> str:
    if isinstance(text, bytes):
        try:
            text.decode()
        except UnicodeDecodeError as error:
            return f"the event is not UTF-8: byte {error.start + 1} is 0x{text[error.start]:02x}"
    if cause.startswith("recursion limit"):
        return f"the event nests deeper than the limit of {limits.EVENT_NESTING} levels"
    return f"the event is not JSON: {cause}"
