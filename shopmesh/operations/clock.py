"""What time it is for the enterprise and for each shop, and putting wrong dates right."""

from datetime import datetime, timedelta

from pydantic import BaseModel, Field

from workers.ledger.reads.clock import read_clocks
from workers.runtime.database import Database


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
