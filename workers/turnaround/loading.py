"""Gives routing each shop's current model."""

from datetime import datetime

from workers.database import Database
from workers.ledger.live_shop import LiveShop
from workers.turnaround.outlook import Outlook


def load_outlook(db: Database, live: LiveShop, now: datetime) -> Outlook:
    return Outlook(live, now)
