"""A backup on disk: gzipped JSON Lines."""

import gzip
import zlib
from collections.abc import Iterator
from io import BufferedIOBase
from pathlib import Path

from pydantic import ValidationError
from redis import ResponseError

from messages.errors import InputError, describe
from shopmesh.server.private_files import replacing
from workers.backup.lines import LINE, Line
from workers.backup.restoring import restore
from workers.backup.saving import backup_lines
from workers.runtime.database import Database

# Redis takes no larger value.
_LINE_BYTES = 512 * 2**20
_GZIP_MARK = b"\x1f\x8b"


def write_backup(db: Database, path: Path) -> None:
    with replacing(path) as file, gzip.GzipFile("", "wb", 3, file) as packed:
        for line in backup_lines(db):
            packed.write(line.model_dump_json().encode() + b"\n")


def restore_backup(db: Database, path: Path) -> int:
    """Takes it unpacked as well. Returns the number of keys."""
    with path.open("rb") as file:
        try:
            packed = file.peek().startswith(_GZIP_MARK)
            return restore(db, _read_lines(gzip.GzipFile(fileobj=file) if packed else file))
        except (gzip.BadGzipFile, zlib.error, EOFError) as error:
            raise InputError(f"{path}: the backup is damaged or cut short: {error}") from None
        except ResponseError as error:
            raise InputError(f"{path}: Redis refused part of the backup: {error}") from None
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def _read_lines(file: BufferedIOBase) -> Iterator[Line]:
    for number, text in enumerate(iter(lambda: file.readline(_LINE_BYTES), b""), 1):
        try:
            if text.strip():
                yield LINE.validate_json(text)
        except ValidationError as error:
            raise InputError(
                f"line {number} is not one that `shopmesh backup` writes: {describe(error)[:200]}"
            ) from None
