"""Whether the workers can do their work, and waiting for them while they can."""

import math
import socket
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from messages.errors import InputError, UnavailableError
from workers.ledger.reads.batches import read_routing_failure
from workers.ledger.reads.lag import wait_until_applied
from workers.runtime.database import Database
from workers.runtime.heartbeats import living_roles
from workers.runtime.roles import NEEDED_TO_ROUTE, ROLES, WORKER_ROLES

T = TypeVar("T")

# Long enough for a worker that died to be started again.
RESTART_SECONDS = 20
_POLL_SECONDS = 0.05
FULL = "Redis is full, so it refuses events and no order is routed; raise its maxmemory"


def _working_roles(db: Database) -> tuple[str, ...]:
    """A system with no webhook needs no worker for them."""
    return (*WORKER_ROLES, "webhooks") if db.redis.exists(db.keys.webhooks) else WORKER_ROLES


def absent_roles(db: Database, *roles: str) -> list[str]:
    """Those of the roles that have no living worker. By default, of those with work to do."""
    living = living_roles(db)
    return [role for role in roles or _working_roles(db) if not living[role]]


def missing_workers(db: Database, *roles: str) -> str | None:
    """A sentence with the mend, if one of the roles has no living worker."""
    if not (absent := absent_roles(db, *roles)):
        return None
    return f"no {absent[0]} worker is running; start `shopmesh up` or `shopmesh worker {absent[0]}`"


def routing_fault(db: Database) -> str | None:
    """Why no order can be routed now. None if they can."""
    if db.is_full():
        return FULL
    return missing_workers(db, *NEEDED_TO_ROUTE) or read_routing_failure(db)


def require_health(db: Database, role: str | None) -> None:
    """Raises unless every role is alive and batches succeed. Or asks for one role on this host."""
    if role is not None and role not in ROLES:
        raise InputError(f"there is no role {role!r}; the roles are {', '.join(ROLES)}")
    living = living_roles(db, host=socket.gethostname() if role else None)
    wanted = [role] if role else [*_working_roles(db), "web"]
    if absent := [name for name in wanted if not living[name]]:
        raise UnavailableError(f"no living worker for {', '.join(absent)}")
    if role in (None, "route") and (failure := FULL if db.is_full() else read_routing_failure(db)):
        raise UnavailableError(failure)


def wait_for(
    answer: Callable[[], T | None], fault: Callable[[], str | None], *, kept: str, seconds: float
) -> T:
    """Polls for the workers' answer, for as long as nothing keeps them from giving it.

    Gives up on a fault that is there from the start after `seconds`, and on a later one after
    `RESTART_SECONDS`. The error begins with `kept`, which says that the request is not lost.
    """
    deadline = time.monotonic() + seconds
    while (found := answer()) is None:
        if (cause := fault()) is None:
            deadline = time.monotonic() + RESTART_SECONDS
        elif time.monotonic() > deadline:
            raise UnavailableError(f"{kept}, but {cause}")
        time.sleep(_POLL_SECONDS)
    return found


def wait_for_ledger(db: Database, streams: Sequence[str], seconds: float = math.inf) -> bool:
    """Whether all that is on the streams was applied. Gives up when no ledger is running."""
    deadline = time.monotonic() + seconds
    while not wait_until_applied(db, streams, seconds=min(1, seconds)):
        if time.monotonic() >= deadline or absent_roles(db, "ledger"):
            return False
    return True
