"""Waits for the workers, and says so when there are none."""

import time
from collections.abc import Sequence

from messages.decision_events import BatchRouted, JobDeclined, JobRouted
from messages.errors import UnavailableError
from shopmesh.cli.output import note
from workers.ledger.reads.decisions import read_decisions
from workers.ledger.reads.lag import wait_until_applied
from workers.runtime.database import Database
from workers.runtime.heartbeats import living_roles

# Long enough for a worker that died to be started again.
_ABSENCE_SECONDS = 20
_START_THEM = "start `shopmesh up`"


def wait_for_ledger(db: Database, streams: Sequence[str]) -> bool:
    """Returns whether all that is on the streams was applied."""
    while living_roles(db)["ledger"]:
        if wait_until_applied(db, streams, seconds=1):
            return True
    note(f"note: no ledger is running; the events wait in Redis until you {_START_THEM}")
    return False


def wait_for_batch(
    db: Database, closed_by: str, after: str
) -> tuple[BatchRouted, list[JobRouted | JobDeclined]]:
    """The batch that this closing ended, from the decisions that follow the entry `after`."""
    decided: list[JobRouted | JobDeclined] = []
    deadline = time.monotonic()
    while True:
        if not (absent := {"ledger", "route"} - living_roles(db).keys()):
            deadline = time.monotonic() + _ABSENCE_SECONDS
        for delivery in read_decisions(db, after, wait_seconds=1):
            after, event = delivery.entry, delivery.event
            if isinstance(event, JobRouted | JobDeclined):
                decided.append(event)
            elif isinstance(event, BatchRouted) and event.data.closed_by == closed_by:
                return event, [d for d in decided if d.data.batch == event.data.batch]
        if absent and time.monotonic() > deadline:
            raise UnavailableError(
                f"the orders are placed and their batch is closed, but no {min(absent)} worker is "
                f"running; {_START_THEM}, then see `shopmesh decisions`"
            )
