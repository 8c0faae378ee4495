"""Models, and what is known of their retraining, in Redis."""

from workers.database import Database
from workers.work import Work


def owed(db: Database) -> list[Work]:
    return []


def current_model(db: Database, shop_id: str) -> dict[str, object] | None:
    return None
