"""Keeps an uploaded file while a person checks it, and remembers how its kind of file is read."""

import hashlib
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from messages import limits
from messages.errors import InputError
from messages.shop import ShopProfile
from shopmesh.files.jobs import FileError, JobFile, parse_jobs
from shopmesh.files.mappings import mapping_json, parse_mapping
from shopmesh.files.options import ReadOptions, SecondTable
from shopmesh.operations.profiles import read_profiles
from workers.runtime.database import Database
from workers.runtime.unreadable import read_record

_KEPT_SECONDS = 3600
_MOST_MAPPINGS = 200


class UploadGoneError(InputError):
    """An upload has been routed or loaded, or has expired."""


@dataclass(frozen=True)
class Upload:
    """`kind` is the same for files with the same headers, and empty if none were found."""

    id: str
    name: str
    content: bytes
    options: ReadOptions
    kind: str = ""

    def read(self, db: Database, now: datetime | None, shop: ShopProfile | None = None) -> JobFile:
        """As that shop's own jobs, or else as orders for any shop. Raises `FileError`."""
        shops = [shop] if shop else read_profiles(db)
        return parse_jobs(self.content, self.name, self.options, shops=shops, default_arrival=now)


def keep_upload(
    db: Database, name: str, content: bytes, steps: SecondTable | None, now: datetime
) -> Upload:
    """It is read as was saved for its kind of file, if anything was."""
    options = ReadOptions(steps_from=steps)
    upload = Upload(secrets.token_hex(12), name[: limits.NAME_CHARACTERS], content, options)
    try:
        headers = upload.read(db, now).headers
    except FileError as error:
        headers = error.headers
    upload = replace(upload, kind=_kind(headers))
    fields = {"name": upload.name, "content": content, "kind": upload.kind}
    if steps:
        fields |= {"steps_name": steps.name[: limits.NAME_CHARACTERS], "steps": steps.data}
    fields["mapping"] = mapping_json(saved_options(db, upload) or options)
    key = db.keys.upload(upload.id)
    db.redis.pipeline().hset(key, mapping=fields).expire(key, _KEPT_SECONDS).execute()
    return upload


def find_upload(db: Database, upload_id: str) -> Upload:
    kept = db.redis.hgetall(db.keys.upload(upload_id))
    if not {b"content", b"mapping"} <= kept.keys():
        raise UploadGoneError("this upload has been routed or loaded, or is over an hour old")
    steps = SecondTable(kept[b"steps_name"].decode(), kept[b"steps"]) if b"steps" in kept else None
    options = replace(_options(kept[b"mapping"]), steps_from=steps)
    return Upload(
        upload_id, kept[b"name"].decode(), kept[b"content"], options, kept[b"kind"].decode()
    )


def change_options(db: Database, upload: Upload, options: ReadOptions) -> Upload:
    key = db.keys.upload(upload.id)
    pipeline = db.redis.pipeline().hset(key, "mapping", mapping_json(options))
    pipeline.expire(key, _KEPT_SECONDS).execute()
    return replace(upload, options=options)


def drop_upload(db: Database, upload_id: str) -> None:
    db.redis.delete(db.keys.upload(upload_id))


def saved_options(db: Database, upload: Upload) -> ReadOptions | None:
    text = db.redis.hget(db.keys.mappings, upload.kind)
    saved = read_record(db, _options, db.keys.mappings, upload.kind, text)
    return saved and replace(saved, steps_from=upload.options.steps_from)


def save_options(db: Database, upload: Upload) -> None:
    """The next upload with the same headers is read as this one is."""
    key = db.keys.mappings
    if not upload.kind:
        raise InputError("this file's headers are not found unaided, so its like cannot be known")
    if db.redis.hlen(key) >= _MOST_MAPPINGS and not db.redis.hexists(key, upload.kind):
        raise InputError(
            f"readings are saved for {_MOST_MAPPINGS} kinds of file, which is the limit; "
            "upload one that is no longer used, and forget its reading"
        )
    db.redis.hset(key, upload.kind, mapping_json(upload.options))


def forget_options(db: Database, upload: Upload) -> None:
    db.redis.hdel(db.keys.mappings, upload.kind)
    change_options(db, upload, ReadOptions())


def _options(text: bytes) -> ReadOptions:
    return parse_mapping(text, "the saved reading")


def _kind(headers: Sequence[str]) -> str:
    return hashlib.sha256(ascii(sorted(headers)).encode()).hexdigest()[:24] if headers else ""
