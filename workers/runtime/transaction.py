"""Every change of state is worked out in Python, and committed whole or not at all."""

import secrets
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib.resources import files
from itertools import chain
from typing import Any, Protocol, TypeVar

from messages.envelope import Event
from messages.reading import FIELD
from workers.runtime.database import Database

Word = str | bytes | int | float
_Result = TypeVar("_Result")

_COMMIT = files("workers.runtime").joinpath("commit.lua").read_bytes()
# Lua passes about 8,000 arguments at most. Even, so that no pair is split.
_WORDS_PER_COMMAND = 4_000
_HELD_BY_BACKUP, _HELD_SECONDS = -1, 0.02


class Part(Protocol):
    """Gathers changes that several callers make within one transaction."""

    def write(self) -> None: ...


_Part = TypeVar("_Part", bound=Part)


class Transaction:
    """Collects writes. The commit is refused if a field read through it has changed since."""

    def __init__(self, db: Database) -> None:
        self.db = db
        self._guards: list[Word] = []
        self._words: list[Word] = []
        self._parts: dict[str, Any] = {}

    def part(self, name: str, make: Callable[[], _Part]) -> _Part:
        """The one part of this name, made at its first use and written just before the commit."""
        if name not in self._parts:
            self._parts[name] = make()
        part: _Part = self._parts[name]
        return part

    def read(self, key: str, field: str) -> bytes | None:
        return self.read_many(key, [field])[0]

    def read_many(self, key: str, fields: Sequence[str]) -> list[bytes | None]:
        values: list[bytes | None] = self.db.redis.hmget(key, fields) if fields else []
        for field, value in zip(fields, values, strict=True):
            self.expect(key, field, value)
        return values

    def expect(self, key: str, field: str, value: str | bytes | None) -> None:
        """Guards a hash field that was read earlier."""
        self._guards += (key, field, value or b"")

    def command(self, *words: Word) -> None:
        self._words += (len(words), *words)

    def hset(self, key: str, values: Mapping[str, Word]) -> None:
        self.for_each(("HSET", key), chain.from_iterable(values.items()))

    def hdel(self, key: str, fields: Iterable[Word]) -> None:
        self.for_each(("HDEL", key), fields)

    def zadd(self, key: str, scores: Mapping[str, float]) -> None:
        self.for_each(("ZADD", key), chain.from_iterable((s, m) for m, s in scores.items()))

    def zrem(self, key: str, members: Iterable[Word]) -> None:
        self.for_each(("ZREM", key), members)

    def for_each(self, head: Sequence[Word], tail: Iterable[Word]) -> None:
        """Adds the command `head` for the values in `tail`, in parts that Lua can take."""
        words = list(tail)
        for start in range(0, len(words), _WORDS_PER_COMMAND):
            self.command(*head, *words[start : start + _WORDS_PER_COMMAND])

    def publish(self, event: Event, *streams: str) -> None:
        text = event.to_json()
        for stream in streams:
            self.command("XADD", stream, "*", FIELD, text)

    def count(self, counter: str, amount: float = 1) -> None:
        if amount:
            self.command("HINCRBYFLOAT", self.db.keys.counters, counter, amount)

    def commit(self) -> bool:
        while self._parts:
            self._parts.popitem()[1].write()
        if not self._words:
            return True
        script = self.db.redis.register_script(_COMMIT)
        keys, words = self.db.keys, [len(self._guards) // 3, *self._guards, *self._words]
        own = [keys.receipt(secrets.token_hex(12)), keys.backup_mark, keys.backup_changes]
        while (outcome := script(own, words)) == _HELD_BY_BACKUP:
            time.sleep(_HELD_SECONDS)
        return bool(outcome)


def write(db: Database, *words: Word) -> None:
    """One command as a commit: a backup follows it, and a full Redis still takes it."""
    transaction = Transaction(db)
    transaction.command(*words)
    transaction.commit()


def transact(db: Database, change: Callable[[Transaction], _Result]) -> _Result:
    """Runs `change` and commits it, starting over whenever what it read has changed."""
    while True:
        transaction = Transaction(db)
        result = change(transaction)
        if transaction.commit():
            return result
