"""The state of the whole system, for `shopmesh status`, the console and the metrics."""

from pydantic import BaseModel, Field

from shopmesh.operations.notices import StandingNotice, list_notices
from shopmesh.operations.shops import ShopStatus, read_shop_status
from workers.ledger.reads.batches import count_waiting_orders, read_routing_failure, waiting_batches
from workers.ledger.reads.clock import read_clocks
from workers.ledger.reads.lag import lag
from workers.ledger.reads.rejected import count_rejected
from workers.ledger.reads.shops import read_profiles, shop_ids
from workers.runtime.database import Database
from workers.runtime.heartbeats import living_roles
from workers.runtime.unreadable import Unreadable, list_unreadable

__all__ = ["lag"]

UNREADABLE_MEND = (
    "each is kept and passed by, so figures may be off. Add a shop's profile again with "
    "`shopmesh shop add`; mend any other with `HSET`, or drop it with `HDEL` or `XDEL`, in "
    '`redis-cli -u "$(shopmesh url)"`'
)


class SystemStatus(BaseModel):
    rejected: int
    waiting_orders: int = Field(description="Orders in the open batch.")
    waiting_batches: int = Field(description="Batches that are closed and not yet routed.")
    routing_failure: str | None = Field(description="Why batches are failing; null if none is.")
    redis_full: bool = Field(description="Redis refuses events, and no order is routed.")
    workers: dict[str, int] = Field(description="Living processes, by role.")
    unreadable: list[Unreadable] = Field(description="Damaged records that a read has met.")
    notices: list[StandingNotice] = Field(description="What a person should look at.")


class Status(SystemStatus):
    shops: dict[str, ShopStatus]
    lag: int = Field(description="Entries not yet applied.")
    unknown_shops: dict[str, int] = Field(description="Events that wait for `shop add`.")


def read_system_status(db: Database) -> SystemStatus:
    """Call it after other reads, so that it lists the damaged records that they meet."""
    return SystemStatus(
        rejected=count_rejected(db),
        waiting_orders=count_waiting_orders(db),
        waiting_batches=len(waiting_batches(db)),
        routing_failure=read_routing_failure(db),
        redis_full=db.is_full(),
        workers=dict(sorted(living_roles(db).items())),
        notices=list_notices(db),
        unreadable=list_unreadable(db),
    )


def read_status(db: Database) -> Status:
    # First, so that with a lag of 0 the rest holds all that was published before this call.
    unapplied = lag(db)
    clocks = read_clocks(db)
    shops = {profile.id: read_shop_status(db, profile, clocks) for profile in read_profiles(db)}
    system = dict(read_system_status(db))
    return Status(**system, shops=shops, lag=unapplied, unknown_shops=_unknown_shops(db))


def _unknown_shops(db: Database) -> dict[str, int]:
    start = db.keys.shop("")
    streams = db.redis.scan_iter(f"{start}*", count=10_000, _type="stream")
    found = {key.decode(errors="replace").removeprefix(start): key for key in streams}
    return {shop: db.redis.xlen(found[shop]) for shop in sorted(found.keys() - shop_ids(db))}
