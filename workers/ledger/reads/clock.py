"""Reads what time it is. Whoever needs "now" for the live state takes it from here."""

from datetime import UTC, datetime

from workers.ledger.keys import keys_of
from workers.ledger.reads.shops import read_facts, shop_ids
from workers.ledger.records.clock import Clocks, DeskClock
from workers.runtime.database import Database
from workers.runtime.unreadable import fetch_records


def read_clocks(db: Database) -> Clocks:
    shops = shop_ids(db)
    desk = fetch_records(db, DeskClock.model_validate_json, keys_of(db).desk_clock, ["clock"])
    return Clocks(
        dict(zip(shops, read_facts(db, shops), strict=True)),
        desk.get("clock", DeskClock()),
        datetime.fromtimestamp(db.wall_seconds(), UTC),
    )
