"""Makes Redis's ACL users match the stored credentials.

Redis neither replicates its users nor keeps them in the append-only file. The credentials are
ordinary data, so the users are made again from them after a restart, a failover or a restore.
"""

import re
from contextlib import suppress
from typing import get_args

from redis import ResponseError

from workers.access.credential import Role
from workers.access.store import read_credentials
from workers.runtime.database import Database


def match_redis_users(db: Database) -> None:
    """Raises `ResponseError` where this login may not manage users."""
    prefix = db.keys.prefix
    ours = re.compile(rf"{re.escape(prefix)}\.({'|'.join(get_args(Role))})\.[0-9a-f]{{8}}")
    # Users first: one that is issued between the two reads is then set twice, not deleted.
    users = {name for name in map(_text, db.redis.acl_users()) if ours.fullmatch(name)}
    wanted = {credential.redis_user(prefix): credential for credential in read_credentials(db)}
    for name in users - wanted.keys():
        db.redis.execute_command("ACL", "DELUSER", name)
    for name in wanted.keys() - users:
        db.redis.execute_command("ACL", "SETUSER", name, *wanted[name].redis_rules(db.keys))
    if users != wanted.keys():
        with suppress(ResponseError):  # the server has no ACL file
            db.redis.execute_command("ACL", "SAVE")


def keep_redis_users(db: Database) -> None:
    """Matches the users if Redis allows ACL commands. If not, tokens work over HTTP alone."""
    with suppress(ResponseError):
        match_redis_users(db)


def _text(name: str | bytes) -> str:
    return name if isinstance(name, str) else name.decode(errors="replace")
