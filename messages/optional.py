"""Optional fields that leave older programs and their events working as before."""

from collections.abc import Callable
from functools import partial
from operator import eq
from typing import Any

from pydantic import BeforeValidator, Field, ValidationError, ValidationInfo, WrapValidator
from pydantic_core import PydanticUseDefault

from messages.errors import describe

# Pass a list under this key of the validation context, to hear of each value that was left out.
LEFT_OUT = "left_out"


def optional(description: str, default: Any = None) -> Any:
    """A field that is not written while it has its default, so that unused it costs no bytes."""
    return Field(default, description=description, exclude_if=partial(eq, default))


def lenient(description: str, default: Any = None) -> Any:
    """As `optional`, for a field marked `LeftOutIfUnfit`. Its schema says so."""
    return optional(f"{description} A value that does not fit is left out.", default)


def if_null(default: object, kind: Any) -> BeforeValidator:
    """Many writers put null for a field that is not set. `kind` is the field's type."""
    return BeforeValidator(lambda value: default if value is None else value, kind | None)


def note_left_out(info: ValidationInfo, field: str | None, value: object, why: str) -> None:
    """Tells the caller of the validation, if it listens, that a value was dropped."""
    if info.context and LEFT_OUT in info.context:
        info.context[LEFT_OUT].append(f"{field} {value!r:.40} was left out: {why}")


def default_if_unfit(value: object, check: Callable[[object], Any], info: ValidationInfo) -> Any:
    try:
        if value is not None:
            return check(value)
    except ValidationError as error:
        note_left_out(info, info.field_name, value, describe(error))
    raise PydanticUseDefault


# For a name that a sender may already use in another sense, as in "priority": "high".
LeftOutIfUnfit = WrapValidator(default_if_unfit)
