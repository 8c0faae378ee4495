"""What time it is for the enterprise and for each shop, and putting wrong dates right."""

from datetime import datetime, timedelta

from pydantic import BaseModel, Field

from messages.errors import InputError
from shopmesh.operations.health import wait_for_ledger
from workers.ledger.apply import redating
from workers.ledger.apply.clock_review import review_clocks
from workers.ledger.reads.clock import read_clocks
from workers.ledger.reads.shops import incoming_streams
from workers.runtime.database import Database

# More than this, and the time that was typed is more likely wrong than the jobs' dates.
_MOST_JOBS_UNASKED = 50


class ShopTime(BaseModel):
    now: datetime | None
    last_heard: datetime | None = Field(description="The latest date that is believed of it.")
    ahead_hours: float = Field(description="How far its own clock is ahead of all others.")
    doubted_events: int


class Times(BaseModel):
    now: datetime | None = Field(description="For the enterprise; null before any event.")
    live: bool = Field(description="Whether events keep pace with the wall clock.")
    shops: dict[str, ShopTime]


def read_times(db: Database) -> Times:
    clocks = read_clocks(db)
    shops = {
        shop: ShopTime(
            now=clocks.at_shop(shop),
            last_heard=clock.last_heard,
            ahead_hours=round(clocks.lead(shop) / timedelta(hours=1), 2),
            doubted_events=len(clock.doubts),
        )
        for shop, clock in clocks.shops.items()
    }
    return Times(now=clocks.now, live=clocks.is_live, shops=shops)


def mend_doubts(db: Database) -> int:
    """Gives each event in doubt the time at which it came. Returns how many there were."""
    wait_for_ledger(db, incoming_streams(db))
    review_clocks(db)
    return redating.mend_doubts(db)


def set_time(db: Database, time: datetime, *, force: bool = False) -> int:
    """Makes it this time everywhere. Returns how many jobs had a later date, which is now this."""
    wait_for_ledger(db, incoming_streams(db))
    jobs = redating.count_later_jobs(db, time)
    if jobs > _MOST_JOBS_UNASKED and not force:
        raise InputError(
            f"{jobs:,} jobs have dates after that time, and would lose them for good; "
            "check the time, or take a backup and add --force"
        )
    redating.set_time(db, time)
    return jobs
