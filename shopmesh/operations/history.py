"""A shop's past jobs: replays them as its events, and reads back what is recorded."""

import math
from collections.abc import Sequence

from messages.client import ShopClient
from messages.job import Job
from messages.shop_events import JobEvent
from shopmesh.operations.health import wait_for_ledger
from workers.ledger.reads.shops import read_jobs, read_profile, shop_ids
from workers.runtime.database import Database


def replay(
    db: Database, shop_id: str, events: Sequence[JobEvent], seconds: float = math.inf
) -> bool:
    """Publishes them as the shop would. Returns whether they were applied, or still wait."""
    ShopClient(db.redis, shop_id, prefix=db.keys.prefix).publish(events)
    return shop_id in shop_ids(db) and wait_for_ledger(db, [db.keys.shop(shop_id)], seconds)


def read_history(db: Database, shop_id: str) -> list[Job]:
    """The shop's finished and open jobs, by arrival."""
    read_profile(db, shop_id)
    return [record.job() for record in read_jobs(db, shop_id) if record.cancelled is None]
