"""Reads stored records so that a damaged one is kept, reported and passed by.

Every package parses what it finds in Redis through these functions.
"""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import TypeVar

import structlog
from pydantic import BaseModel, Field, ValidationError
from redis import ResponseError

from messages.errors import describe
from messages.reading import FIELD
from workers.runtime.database import Database

_Record = TypeVar("_Record")
Parser = Callable[[bytes], _Record]
Id = str | bytes

_COPIES_KEPT = 1_000

log = structlog.get_logger()


class Unreadable(BaseModel):
    key: str = Field(description="The Redis key.")
    field: str = Field(description="The field of the hash, or the id of the stream's entry.")
    detail: str
    digest: str = Field(description="SHA-256 of the text, to tell when it has changed.")


def read_record(
    db: Database, parse: Parser[_Record], key: str, field: Id, text: bytes | None
) -> _Record | None:
    """Parses `text`, which was read from this field. None if it is absent or unreadable."""
    try:
        return None if text is None else parse(text)
    except ValueError as error:
        detail = describe(error) if isinstance(error, ValidationError) else str(error)
        _report(db, key, _name(field), text or b"", detail)
        return None


def read_records(
    db: Database, parse: Parser[_Record], key: str, texts: Iterable[tuple[Id, bytes | None]]
) -> dict[str, _Record]:
    """The readable ones among these pairs of field and text, by field."""
    found = ((field, read_record(db, parse, key, field, text)) for field, text in texts)
    return {_name(field): record for field, record in found if record is not None}


def fetch_records(
    db: Database, parse: Parser[_Record], key: str, fields: Sequence[Id] | None = None
) -> dict[str, _Record]:
    """The readable records of a hash, by field: those of `fields`, or else all."""
    if fields is None:
        return read_records(db, parse, key, db.redis.hgetall(key).items())
    texts = db.redis.hmget(key, fields) if fields else []
    return read_records(db, parse, key, zip(fields, texts, strict=True))


def read_entries(
    db: Database,
    parse: Parser[_Record],
    stream: str,
    entries: Iterable[tuple[bytes, Mapping[bytes, bytes]]],
) -> dict[str, _Record]:
    """The readable events among these entries of a stream, by entry id."""
    return read_records(db, parse, stream, ((e, fields.get(FIELD, b"")) for e, fields in entries))


def list_unreadable(db: Database) -> list[Unreadable]:
    """The reported records that have been neither mended nor deleted."""
    standing = (report for report in _reports(db).values() if _stands(db, report))
    return sorted(standing, key=lambda report: (report.key, report.field))


def review_reports(db: Database) -> list[Unreadable]:
    """Withdraws the reports that no longer stand. Returns them together with the rest."""
    reports = _reports(db)
    if over := [name for name, report in reports.items() if not _stands(db, report)]:
        db.redis.hdel(db.keys.unreadable, *over)
    return list(reports.values())


def _reports(db: Database) -> dict[bytes, Unreadable]:
    reports = {}
    for name, text in db.redis.hgetall(db.keys.unreadable).items():
        with suppress(ValidationError):
            reports[name] = Unreadable.model_validate_json(text)
    return reports


def _stands(db: Database, report: Unreadable) -> bool:
    return report.digest in map(_digest, _texts_now(db, report.key, report.field))


def _report(db: Database, key: str, field: str, text: bytes, detail: str) -> None:
    """The copy outlives a record that its owner has to write anew."""
    report = Unreadable(key=key, field=field, detail=detail, digest=_digest(text))
    name, copy = f"{report.digest} {key} {field}", {"key": key, "field": field, "text": text}
    with suppress(ResponseError):  # a full Redis must still be read
        if db.redis.hsetnx(db.keys.unreadable, name, report.model_dump_json()):
            log.error("record_unreadable", key=key, field=field, detail=detail)
            db.redis.xadd(db.keys.unreadable_copies, copy, maxlen=_COPIES_KEPT)


def _texts_now(db: Database, key: str, field: str) -> list[bytes]:
    kind = db.redis.type(key)
    if kind == b"stream":
        return [fields.get(FIELD, b"") for _, fields in db.redis.xrange(key, field, field)]
    if kind == b"list":
        return list(db.redis.lrange(key, 0, -1))
    text = db.redis.hget(key, field) if kind == b"hash" else db.redis.get(key)
    return [] if text is None else [text]


def _digest(text: bytes) -> str:
    return hashlib.sha256(text).hexdigest()


def _name(field: Id) -> str:
    return field if isinstance(field, str) else field.decode(errors="replace")
