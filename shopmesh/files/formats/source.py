"""A file's bytes, unpacked and within the limits."""

import gzip
import io
import zlib
from pathlib import Path

from shopmesh.files import limits
from shopmesh.files.problems import FileError, FileProblem, UnreadableError

JSON_LINES = (".jsonl", ".ndjson")

_GZIP = b"\x1f\x8b"
_ZIP = b"PK\x03\x04"
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook or one with a password; save it as plain .xlsx",
    b"%PDF-": "a PDF; export the table as CSV or .xlsx",
    b"PAR1": "a Parquet file; export the table as CSV",
    b"\xfd7zXZ": "packed with xz; unpack it, or pack it with gzip",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it, or pack it with gzip",
    b"7z\xbc\xaf": "a 7z archive; unpack it",
    _GZIP: "packed twice; unpack it",
}


def load(path: Path, most_bytes: int) -> bytes:
    """Raises `FileError`."""
    try:
        if path.stat().st_size > most_bytes:
            raise too_large("is larger than", most_bytes)
        with path.open("rb") as file:
            return _at_most(file, most_bytes)
    except OSError as error:
        problem = FileProblem("", f"cannot be opened: {error.strerror}; check the path")
    except UnreadableError as error:
        problem = error.problem
    raise FileError(str(path), [problem])


def unpack(data: bytes, most_bytes: int) -> bytes:
    """The content of a gzip file; any other as it is."""
    if len(data) > most_bytes:
        raise too_large("is larger than", most_bytes)
    if data.startswith(_GZIP):
        try:
            # Measured first and kept nowhere, so that a file past the limit costs no memory.
            with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
                if file.seek(most_bytes + 1) > most_bytes:
                    raise too_large("unpacks to more than", most_bytes)
            data = gzip.decompress(data)
        except (OSError, EOFError, zlib.error):
            raise UnreadableError("the gzip file is damaged or cut short; copy it again") from None
    for signature, what in _NOT_READ.items():
        if data.startswith(signature):
            raise UnreadableError(f"this is {what}")
    return data


def is_workbook(data: bytes) -> bool:
    return data.startswith(_ZIP)


def ending(name: str) -> str:
    """`.csv` for `Orders.CSV.gz`."""
    return Path(name.lower().removesuffix(".gz")).suffix


def too_large(verb: str, most_bytes: int) -> UnreadableError:
    return UnreadableError(
        f"the file {verb} the limit of {most_bytes // limits.MEGABYTE} MB; split it"
    )


def _at_most(file: io.BufferedReader, most_bytes: int) -> bytes:
    """A pipe has no size to ask for."""
    data = io.BytesIO()
    while chunk := file.read(limits.MEGABYTE):
        data.write(chunk)
        if data.tell() > most_bytes:
            raise too_large("is larger than", most_bytes)
    return data.getvalue()
