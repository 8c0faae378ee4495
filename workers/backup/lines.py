"""The lines of a backup: a header, the keys in parts, and an end. Each line is JSON."""

import base64
from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, Field, PlainSerializer, TypeAdapter


def _written(raw: bytes) -> str | dict[str, str]:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return {"base64": base64.b64encode(raw).decode()}


def _read(value: object) -> object:
    if isinstance(value, dict) and isinstance(value.get("base64"), str):
        return base64.b64decode(value["base64"], validate=True)
    return value


Blob = Annotated[bytes, BeforeValidator(_read), PlainSerializer(_written)]
PlainType = Literal["string", "hash", "list", "set", "zset"]


class Header(BaseModel):
    type: Literal["shopmesh.backup"] = "shopmesh.backup"
    format: int
    made: datetime


class Words(BaseModel):
    """Part of a key, as the arguments of the command that writes it. Keys lack the prefix."""

    type: PlainType
    key: Blob
    words: list[Blob]


class Removed(BaseModel):
    """Takes back what earlier lines wrote, as it was deleted while the backup was read."""

    type: Literal["removed"] = "removed"
    kind: PlainType
    key: Blob
    fields: list[Blob] | None = Field(None, description="Of a hash or sorted set. None: all.")


class Entries(BaseModel):
    type: Literal["entries"] = "entries"
    key: Blob
    entries: list[tuple[Blob, list[Blob]]]


class Group(BaseModel):
    name: Blob
    last_delivered: Blob
    entries_read: int | None
    pending: list[tuple[Blob, Blob]] = Field(description="Entry id and consumer.")


class StreamState(BaseModel):
    """A stream's counters and consumer groups. The line comes after the stream's entries."""

    type: Literal["stream"] = "stream"
    key: Blob
    last_id: Blob
    entries_added: int
    last_deleted: Blob
    groups: list[Group]


class End(BaseModel):
    type: Literal["end"] = "end"
    keys: int


Line = Header | Words | Removed | Entries | StreamState | End
LINE: TypeAdapter[Line] = TypeAdapter(Annotated[Line, Field(discriminator="type")])
