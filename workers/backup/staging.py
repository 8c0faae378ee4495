"""A place in Redis where a copy of every key can stand beside the running system."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from redis import RedisError

from workers.runtime.database import Database

# So that a command that is killed leaves nothing behind for long.
STAGED_SECONDS = 3600


@contextmanager
def staging_area(db: Database) -> Iterator[bytes]:
    """Yields a prefix for temporary keys, and deletes them afterwards."""
    start = db.keys.staging(secrets.token_hex(4)).encode()
    try:
        yield start
    finally:
        with suppress(RedisError):
            for key in db.redis.scan_iter(start + b"*", count=10_000):
                db.redis.unlink(key)
