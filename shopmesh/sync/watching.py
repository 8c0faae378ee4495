"""Finds a file's or a folder's latest export, and follows it as it changes."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from redis import RedisError

from messages.errors import InputError, UnavailableError
from shopmesh.files.formats.source import JSON_LINES, ending
from shopmesh.sync.remote import AccessError

_ENDINGS = {".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".json", ".xes", *JSON_LINES}
_FIRST_RETRY_SECONDS = 2
_LONGEST_RETRY_SECONDS = 60


class Stamp(NamedTuple):
    """Changes whenever a file is written to or replaced."""

    path: Path
    inode: int
    size: int
    written_ns: int


class StillWrittenError(InputError):
    """The file changed while it was read."""


def stamp(path: Path) -> Stamp:
    facts = path.stat()
    return Stamp(path, facts.st_ino, facts.st_size, facts.st_mtime_ns)


def written_at(found: Stamp) -> datetime:
    """The time of an export, by default. A file server's clock may be ahead of ours."""
    return min(datetime.fromtimestamp(found.written_ns / 1e9, UTC), datetime.now(UTC))


def latest_export(place: Path, passed_over: Sequence[Path] = ()) -> Stamp:
    """The file itself, or a folder's newest table that is not hidden, a lock or a part."""
    if not place.is_dir():
        return stamp(place)
    others, found = {os.path.realpath(path) for path in passed_over}, []
    for path in place.iterdir():
        is_table = ending(path.name) in _ENDINGS
        if is_table and not path.name.startswith((".", "~")) and path.is_file():
            with suppress(FileNotFoundError):  # cleared away meanwhile
                found.append(stamp(path))
    found = [s for s in found if os.path.realpath(s.path) not in others] if others else found
    if not found:
        raise InputError(f"the folder {place} holds no export, such as a .csv or .xlsx file")
    return max(found, key=lambda s: (s.written_ns, s.path))


@dataclass
class Watcher:
    """Applies each new export once it and its `companions` have lain still for `settle_seconds`.

    A faulty export is tried again only when it changes. One that could not be sent is tried until
    it is, or until a newer one comes.
    """

    place: Path
    apply: Callable[[Stamp], None]
    tell: Callable[[str], None]
    settle_seconds: float
    companions: Sequence[Path] = ()
    _seen: tuple[Stamp, ...] = ()
    _due: float | None = None
    _retry_seconds: float = _FIRST_RETRY_SECONDS
    _trouble: str | None = None

    def look(self, now_seconds: float) -> None:
        """Call it about once a second, with the time on a monotonic clock."""
        try:
            seen = (latest_export(self.place, self.companions), *map(stamp, self.companions))
        except (OSError, InputError) as error:
            self._seen = ()
            self._complain(f"waiting: {_cause(error)}")
            return
        if seen != self._seen:
            self._seen, self._due, self._trouble = seen, now_seconds + self.settle_seconds, None
            self._retry_seconds = _FIRST_RETRY_SECONDS
        if self._due is not None and now_seconds >= self._due:
            self._try(seen[0], now_seconds)

    def _try(self, export: Stamp, now_seconds: float) -> None:
        self._due = None
        try:
            self.apply(export)
        except StillWrittenError:
            self._seen = ()
        except (UnavailableError, AccessError, RedisError, OSError) as error:
            self._complain(f"{export.path.name} will be tried again: {_cause(error)}")
            self._due = now_seconds + self._retry_seconds
            self._retry_seconds = min(2 * self._retry_seconds, _LONGEST_RETRY_SECONDS)
        except InputError as error:
            self._complain(f"{export.path.name} was not applied: {error}")
        except Exception as error:  # a bug must cost one export, and not all that follow
            self._complain(f"{export.path.name} was not applied: {error!r}")

    def _complain(self, text: str) -> None:
        if text != self._trouble:
            self._trouble = text
            self.tell(text)


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)
