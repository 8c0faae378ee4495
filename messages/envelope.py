"""The CloudEvents 1.0 attributes that every event has."""

import uuid
from datetime import datetime
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from messages.fields import Time

OWN_SOURCE = "/shopmesh"


class Event(BaseModel):
    """One stream entry. Unknown fields are ignored."""

    model_config = ConfigDict(frozen=True)

    specversion: Literal["1.0"]
    id: str = Field(min_length=1)
    source: str = Field(min_length=1)
    type: str
    time: Time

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
