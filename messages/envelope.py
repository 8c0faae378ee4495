"""The CloudEvents 1.0 attributes that every event has."""

import uuid
from collections.abc import Iterable
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from messages.fields import Name, Time
from messages.optional import LeftOutIfUnfit, optional

OWN_SOURCE = "/shopmesh"


_Sequence = Annotated[
    Name | None, BeforeValidator(lambda value: str(value) if type(value) is int else value)
]


def sequence_rank(sequence: str | None, *, as_text: bool = False) -> tuple[int, str]:
    """Sorts the `sequence` of events with one time: none first, and digits as a number.

    Pass `as_text` if any of the sequences to compare is not all digits.
    """
    if sequence is None:
        return -1, ""
    if as_text or not sequence.isdecimal():
        return 0, sequence
    digits = sequence.lstrip("0")
    return len(digits), digits


def any_is_text(sequences: Iterable[str | None]) -> bool:
    return any(sequence and not sequence.isdecimal() for sequence in sequences)


class Event(BaseModel):
    """One stream entry. Unknown fields are ignored."""

    model_config = ConfigDict(frozen=True)

    specversion: Literal["1.0"]
    id: str = Field(min_length=1)
    source: str = Field(min_length=1)
    type: str
    time: Time
    sequence: Annotated[_Sequence, LeftOutIfUnfit] = optional(
        "Of two reports with one time, the higher stands."
    )

    @classmethod
    def new(cls, time: datetime, *, source: str = OWN_SOURCE, **attributes: Any) -> Self:
        """An event of this type with a fresh id. `attributes` are `subject`, `data` and such."""
        return cls.model_validate(
            {"specversion": "1.0", "id": uuid.uuid4().hex, "source": source, "time": time}
            | attributes
        )

    def to_json(self) -> str:
        return self.model_dump_json()


class Data(BaseModel):
    """The base of every event's `data`."""

    model_config = ConfigDict(frozen=True)
