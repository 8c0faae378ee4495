"""Follows what commits change while a backup is read, so that it can be brought to one instant."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.resources import files

from redis import RedisError

from messages.errors import UnavailableError
from workers.runtime.database import Database

_MARK = files("workers.backup").joinpath("mark.lua").read_bytes()
# How long a backup that is killed or stopped goes on being followed, or holds commits back.
_FOLLOWING_SECONDS, _HOLDING_SECONDS = 30, 3


class Changes:
    def __init__(self, db: Database) -> None:
        self._db, self._mark, self._seconds = db, "", _FOLLOWING_SECONDS

    def renew(self) -> None:
        """Raises `UnavailableError` if a change may have been missed."""
        self._set(self._mark)

    def hold_commits(self) -> None:
        """Workers wait from now on. Publishers and readers go on."""
        self._seconds = _HOLDING_SECONDS
        self._set(f"holding {self._mark}")

    def count(self) -> int:
        return int(self._db.redis.scard(self._db.keys.backup_changes))

    def take(self, most: int) -> dict[bytes, list[bytes] | None]:
        """By key, the fields or members that have changed; None if the whole key has."""
        key, changed = self._db.keys.backup_changes, dict[bytes, list[bytes] | None]()
        # Not SPOP, which loses what it took if its reply is lost.
        if notes := self._db.redis.srandmember(key, most):
            self._db.redis.srem(key, *notes)
        for name, named, field in (note.partition(b"\0") for note in notes):
            if not named:
                changed[name] = None
            elif (fields := changed.setdefault(name, [])) is not None:
                fields.append(field)
        return changed

    def _set(self, mark: str) -> None:
        keys = [self._db.keys.backup_mark, self._db.keys.backup_changes]
        if not self._db.redis.eval(_MARK, 2, *keys, self._mark, mark, 1000 * self._seconds):
            raise UnavailableError(
                "another backup began meanwhile, or this one stood still for over "
                f"{self._seconds} s; try again"
            )
        self._mark = mark

    @classmethod
    @contextmanager
    def followed(cls, db: Database) -> Iterator["Changes"]:
        changes = cls(db)
        changes._set(secrets.token_hex(8))
        try:
            yield changes
            changes.renew()
        finally:
            with suppress(RedisError, UnavailableError):
                changes._set("")
