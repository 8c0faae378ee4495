"""The connection to Redis, with the keys and settings of one system."""

import json
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

from redis import OutOfMemoryError, ResponseError, WatchError

from messages.connection import connect
from messages.errors import InputError
from workers.runtime.keys import Keys
from workers.runtime.settings import Settings

FORMAT = 2
# By name, since it knows the ledger's records and this package lies below them.
_MIGRATIONS = "workers.ledger.apply.migration"


@dataclass(frozen=True)
class Database:
    # redis-py types each reply as "a value or an awaitable", which no caller can use.
    redis: Any
    keys: Keys
    settings: Settings

    @classmethod
    def open(cls, settings: Settings) -> "Database":
        """Connects to `settings.redis_url`, upgrades older data, and refuses newer."""
        if settings.redis_url is None:
            raise InputError("set SHOPMESH_REDIS_URL to the Redis that shopmesh should use")
        db = cls(connect(settings.redis_url), Keys(settings.prefix), settings)
        db.upgrade()
        return db

    def upgrade(self) -> None:
        """Brings the data to `FORMAT`. Several processes may, and any goes on where one stopped."""
        stored, begun = self.redis.hmget(self.keys.meta, "format", "migrating_from")
        if stored is None:
            with suppress(OutOfMemoryError):
                self.redis.hsetnx(self.keys.meta, "format", FORMAT)
            return
        check_format(int(stored), "the data in Redis")
        if begun or int(stored) < FORMAT:
            # First, so that the older release no longer opens it.
            marks = {"format": FORMAT, "migrating_from": begun or stored}
            self.redis.hset(self.keys.meta, mapping=marks)
            import_module(_MIGRATIONS).migrate_from_format_1(self)
            self.redis.hdel(self.keys.meta, "migrating_from")

    @property
    def number(self) -> int:
        """Which of the server's databases this is."""
        return int(self.redis.connection_pool.connection_kwargs.get("db", 0))

    def is_full(self) -> bool:
        """Whether Redis refuses events for lack of memory. Many logins may not ask INFO."""
        try:
            # It changes nothing, since there is no such key.
            self.redis.set(self.keys.running, "", xx=True)
        except ResponseError as error:
            return isinstance(error, OutOfMemoryError)
        return False

    def with_shared_settings(self) -> "Database":
        shared = json.loads(self.redis.get(self.keys.settings) or "{}")
        return replace(self, settings=self.settings.with_defaults(shared))

    def wall_seconds(self) -> float:
        """Redis's clock, which is the same for workers on every machine."""
        seconds, microseconds = self.redis.time()
        return float(seconds + microseconds / 1e6)


def read_at_once(pipeline: Any) -> list[Any]:
    """Runs a transaction of reads. A full Redis 7.0 refuses even that, but lets keys be watched."""
    reads = list(pipeline.command_stack)
    with suppress(OutOfMemoryError):
        return list(pipeline.execute())
    with pipeline:
        while True:
            with suppress(WatchError):
                pipeline.watch(*{words[1] for words, _ in reads})
                replies = [pipeline.execute_command(*words, **options) for words, options in reads]
                pipeline.multi()
                pipeline.execute()
                return replies


def check_format(version: int, what: str) -> None:
    if version > FORMAT:
        raise InputError(
            f"{what} is of format {version}, and this release reads up to format {FORMAT}; "
            "upgrade shopmesh"
        )
