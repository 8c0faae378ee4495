"""Makes Redis's ACL users match the stored credentials.

Redis neither replicates its users nor keeps them in the append-only file. The credentials are
ordinary data, so the users are made again from them after a restart, a failover or a restore.
Users belong to the whole server, so systems in its other databases are taken into account.
"""

import re
from collections.abc import Collection
from contextlib import suppress
from importlib.resources import files
from typing import Any, get_args

from redis import RedisError, ResponseError

from messages.connection import connect_beside
from workers.access.credential import Credential, Role
from workers.access.store import read_credentials
from workers.runtime.database import Database

_SYSTEMS = files("workers.access").joinpath("systems.lua").read_bytes()
# Short, since the ledger waits for each replica that does not answer.
_REPLICA_SECONDS = 0.3


def match_redis_users(db: Database) -> dict[str, str]:
    """Returns, by credential id, why it got no user.

    Raises `ResponseError` where this login may not manage users.
    """
    # Users first: one that is issued between the two reads is then set twice, not deleted.
    before, users = db.redis.acl_list(), _own_users(db, db.redis)
    credentials, systems = read_credentials(db), _systems(db)
    refused = {c.id: why for c in credentials if (why := _set_user(db, c, systems))}
    standing = set().union(*systems.values()) - refused.keys()
    _delete_users(db.redis, users, standing)
    if db.redis.acl_list() != before:
        _save(db.redis)
    # A master that was replaced goes on as a replica, with the users that it had.
    for host, port in _replicas(db):
        with (
            suppress(RedisError),
            connect_beside(db.redis, host, port, _REPLICA_SECONDS) as replica,
        ):
            if _delete_users(replica, _own_users(db, replica), standing):
                _save(replica)
    return refused


def keep_redis_users(db: Database) -> None:
    """Matches the users if Redis allows ACL commands. If not, tokens work over HTTP alone."""
    with suppress(ResponseError):
        match_redis_users(db)


def _systems(db: Database) -> dict[int, set[str]]:
    """By database, the ids of the credentials of each system that has our prefix."""
    found = db.redis.eval(_SYSTEMS, 0, db.keys.orders, db.keys.access)
    # A hosted server may allow no SELECT at all.
    found = found or [(db.number, db.redis.hkeys(db.keys.access))]
    return {number: set(map(_text, ids)) for number, ids in found}


def _set_user(db: Database, credential: Credential, systems: dict[int, set[str]]) -> str | None:
    """Makes or updates the credential's user, or says why it must have none."""
    # A restored copy of a system has the same credentials, and they hold in both.
    databases = sorted({db.number} | {n for n, ids in systems.items() if credential.id in ids})
    command = ("ACL", "SETUSER", credential.redis_user(db.keys.prefix))
    try:
        db.redis.execute_command(
            *command, *credential.redis_rules(db.keys, databases, by_rule=True)
        )
    except ResponseError:  # the rule came with Valkey 9.1
        if 0 in systems and 0 not in databases:
            return (
                f"database 0 of this server holds another system with the prefix "
                f"{db.keys.prefix!r}, and this server cannot keep a user out of it; "
                "give each system a --prefix of its own"
            )
        rules = credential.redis_rules(db.keys, databases, by_rule=False)
        db.redis.execute_command(*command, *rules)
    return None


def _own_users(db: Database, server: Any) -> list[str]:
    ours = re.compile(rf"{re.escape(db.keys.prefix)}\.({'|'.join(get_args(Role))})\.[0-9a-f]{{8}}")
    return [name for name in map(_text, server.acl_users()) if ours.fullmatch(name)]


def _delete_users(server: Any, users: list[str], standing: Collection[str]) -> bool:
    """Deletes those whose credential does not stand. Returns whether there were any."""
    if ended := [name for name in users if name.rpartition(".")[2] not in standing]:
        server.execute_command("ACL", "DELUSER", *ended)
    return bool(ended)


def _save(server: Any) -> None:
    with suppress(ResponseError):  # the server has no ACL file
        server.execute_command("ACL", "SAVE")


def _replicas(db: Database) -> list[tuple[str, int]]:
    with suppress(ResponseError):
        role, *facts = db.redis.role()
        if _text(role) == "master":
            return [(_text(host), int(port)) for host, port, _ in facts[1]]
    return []


def _text(name: str | bytes) -> str:
    return name if isinstance(name, str) else name.decode(errors="replace")
