"""The checked values that jobs, shop profiles and events are made of."""

import re
import sys
from datetime import UTC, datetime
from typing import Annotated, cast

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StringConstraints,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
)

from messages import limits
from messages.errors import describe
from messages.optional import note_left_out

_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_HALF_CHARACTER = re.compile(r"[\ud800-\udfff]")  # a lone surrogate, which UTF-8 cannot hold
_FIRST_TIME = datetime(limits.FIRST_YEAR, 1, 1, tzinfo=UTC)
_END_OF_TIME = datetime(limits.LAST_YEAR + 1, 1, 1, tzinfo=UTC)


def to_utc(value: object) -> datetime:
    """A time with an offset, in UTC, where arithmetic does not trip over clock changes."""
    if isinstance(value, str):
        try:
            value = datetime.fromisoformat(value.upper())
        except ValueError:
            value = None
        else:  # most are in UTC already, and every event has one
            if value.tzinfo is UTC and limits.FIRST_YEAR <= value.year <= limits.LAST_YEAR:
                return value
    if not isinstance(value, datetime):
        raise ValueError("not a time; write it like 2026-02-03T15:04:00Z")
    if value.utcoffset() is None:
        raise ValueError("the time has no offset; end it with Z or one like +01:00")
    # As an instant, so that a time that passes once passes again in UTC.
    if not _FIRST_TIME <= value < _END_OF_TIME:
        raise ValueError(f"the year must lie between {limits.FIRST_YEAR} and {limits.LAST_YEAR}")
    return value.astimezone(UTC)


def rfc3339(time: datetime) -> str:
    """A time as events and files spell it."""
    return time.astimezone(UTC).isoformat().replace("+00:00", "Z")


def _printable(name: str) -> str:
    if name.isspace():
        raise ValueError("a name cannot be blank")
    if not name.isprintable() and _CONTROL_CHARACTER.search(name):
        raise ValueError("a name cannot hold control characters such as tabs or line breaks")
    return name


def _whole(value: object) -> object:
    """JSON has one kind of number, and some writers spell 2 as 2.0."""
    return int(value) if type(value) is float and value.is_integer() else value


def _revision(value: object) -> object:
    return 1 if value is None else _whole(value)


def _attribute_fault(name: object, value: object) -> str | None:
    longest = limits.ATTRIBUTE_CHARACTERS
    try:
        _NAME.validate_python(name)
    except ValidationError as error:
        return f"its name does not fit: {describe(error)}"
    if isinstance(value, str):
        fits = len(value) <= longest and not _HALF_CHARACTER.search(value)
    else:
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        fits = is_number and abs(cast(float, value)) <= sys.float_info.max
    return None if fits else f"it is neither a number nor text of up to {longest:,} characters"


def _fitting_attributes(attributes: object, info: ValidationInfo) -> object:
    """One value that does not fit must not cost a job its other attributes."""
    if not isinstance(attributes, dict):
        return attributes
    kept: dict[str, object] = {}
    for name, value in attributes.items():
        if value is None:
            continue
        if len(kept) == limits.ATTRIBUTES_IN_JOB:
            why = f"a job keeps {limits.ATTRIBUTES_IN_JOB} attributes, and none after them"
            note_left_out(info, f"attribute {name!r:.40}:", value, why)
            break
        if fault := _attribute_fault(name, value):
            note_left_out(info, f"attribute {name!r:.40}:", value, fault)
        else:
            kept[name] = value
    return kept


Time = Annotated[datetime, BeforeValidator(to_utc)]
Name = Annotated[
    str,
    StringConstraints(min_length=1, max_length=limits.NAME_CHARACTERS),
    AfterValidator(_printable),
]
_NAME: TypeAdapter[str] = TypeAdapter(Name)

# Strict, so that `true` is never read as 1.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Quantity = Annotated[Number, Field(ge=0, le=limits.QUANTITY)]
Money = Annotated[Number, Field(ge=-limits.MONEY, le=limits.MONEY)]
Cost = Annotated[Money, Field(ge=0)]
StepMinutes = Annotated[Number, Field(ge=0, le=limits.STEP_HOURS * 60)]
StepHours = Annotated[Number, Field(ge=0, le=limits.STEP_HOURS)]
Priority = Annotated[
    int, Field(strict=True, ge=-limits.PRIORITY, le=limits.PRIORITY), BeforeValidator(_whole)
]
Attributes = Annotated[
    dict[Name, str | int | float],
    Field(max_length=limits.ATTRIBUTES_IN_JOB),
    BeforeValidator(_fitting_attributes),
]
DeliveryHours = Annotated[Number, Field(ge=0, le=limits.DELIVERY_HOURS)]
StepNumber = Annotated[
    int, Field(strict=True, ge=1, le=limits.STEPS_IN_JOB), BeforeValidator(_whole)
]

# Many writers put null for a field that is not set.
Revision = Annotated[int, Field(strict=True, ge=1, le=2**53), BeforeValidator(_revision)]
Flag = Annotated[bool, BeforeValidator(lambda value: False if value is None else value)]
