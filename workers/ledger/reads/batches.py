"""Reads which batches wait, and whether they are getting routed."""

from workers.ledger.keys import keys_of
from workers.ledger.records.order import ClosedBatch, Desk
from workers.runtime.database import Database
from workers.runtime.unreadable import fetch_records

# Far longer than the largest batch takes.
STALLED_AFTER_SECONDS = 300


def count_waiting_orders(db: Database) -> int:
    """The orders in the open batch."""
    return fetch_records(db, Desk.model_validate_json, keys_of(db).desk).get("desk", Desk()).orders


def waiting_batches(db: Database) -> list[int]:
    """The numbers of the batches that are closed and not yet routed, the oldest first."""
    return sorted(int(n) for n in db.redis.hkeys(keys_of(db).closed_batches) if n.isdigit())


def oldest_batch(db: Database) -> int | None:
    return min(waiting_batches(db), default=None)


def read_routing_failure(db: Database) -> str | None:
    """Why batches are failing, as a clause. None while they succeed, or none waits."""
    failure, routed_at = db.redis.mget(keys_of(db).routing_failure, keys_of(db).routed_at)
    if failure:
        return f"routing failed with {failure.decode()}; the route worker's log has the cause"
    oldest = [str(number) for number in waiting_batches(db)[:1]]
    parse = ClosedBatch.model_validate_json
    for batch in fetch_records(db, parse, keys_of(db).closed_batches, oldest).values():
        # One attempt may be lost to a restart.
        if batch.attempts > 2:
            return f"batch {batch.number} is not routed after {batch.attempts - 1} attempts"
        now = db.wall_seconds()
        seconds = now - max(batch.closed_wall_seconds or now, float(routed_at or 0))
        if seconds > STALLED_AFTER_SECONDS:
            return f"batch {batch.number} has waited {seconds / 60:.0f} minutes to be routed"
    return None
