"""Closes a batch, and finds its decisions."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from starlette.concurrency import run_in_threadpool

from messages.client import DeskClient
from messages.decision_events import BatchRouted, BatchSummary, JobDeclined, JobRouted
from messages.errors import InputError
from messages.job import Job
from shopmesh.web.feeds import next_entries
from workers.ledger.reads.decisions import all_decisions, cursor_before_last
from workers.runtime.database import Database


@dataclass
class Closing:
    """A `batch.closed` event's id, and the cursor that its decisions will follow."""

    id: str
    cursor: str
    batch: BatchSummary | None = None
    decisions: list[JobRouted | JobDeclined] = field(default_factory=list)

    def catch_up(self, db: Database) -> None:
        for delivery in all_decisions(db, self.cursor):
            self.cursor, event = delivery.entry, delivery.event
            if isinstance(event, JobRouted | JobDeclined):
                self.decisions.append(event)
            elif isinstance(event, BatchRouted) and event.data.closed_by == self.id:
                self.batch = event.data
                self.decisions = [d for d in self.decisions if d.data.batch == event.data.batch]
                return

    async def wait(self, db: Database, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while self.batch is None and (left := deadline - time.monotonic()) > 0:
            await next_entries(db, db.keys.decisions, self.cursor, 1, left)
            await run_in_threadpool(self.catch_up, db)


def require_shops(db: Database) -> None:
    if not db.redis.exists(db.keys.profiles):
        raise InputError("there is no shop yet; add one with `shopmesh shop add FILE`")


def close_batch(db: Database, orders: Sequence[Job], at: datetime) -> Closing:
    require_shops(db)
    cursor = cursor_before_last(db)
    return Closing(DeskClient(db.redis, prefix=db.keys.prefix).close_batch(orders, at=at), cursor)
