"""What is kept of how each shop reports. Nothing here loads a model.

The fields of `Keys.reporting`:

    silences   its latest `Silence` rows, which its events alone would not show
    habits     its `Habits`, as of the last check of its jobs
"""

from collections.abc import Sequence

from pydantic import TypeAdapter

from workers.ledger.records.export import LastExport
from workers.runtime.database import Database
from workers.runtime.unreadable import fetch_records
from workers.turnaround.habits.contact import Contact, Silence
from workers.turnaround.habits.summary import Habits

_SILENCES = TypeAdapter(list[Silence])


def read_contact(db: Database, shop_id: str) -> Contact:
    silences = fetch_records(db, _SILENCES.validate_json, db.keys.reporting(shop_id), ["silences"])
    contact = Contact(silences.get("silences", []))
    exports = fetch_records(db, LastExport.model_validate_json, db.keys.exports, [shop_id])
    if (last := exports.get(shop_id)) is None:
        return contact
    return Contact(contact.silences, last.time.timestamp() / 60, last.shows_progress)


def write_silences(db: Database, shop_id: str, silences: Sequence[Silence]) -> None:
    """Unguarded: a silence that is lost to another writer is only one sample fewer."""
    if silences:
        db.redis.hset(db.keys.reporting(shop_id), "silences", _SILENCES.dump_json(list(silences)))


def read_habits(db: Database, shop_id: str) -> Habits:
    found = fetch_records(db, Habits.model_validate_json, db.keys.reporting(shop_id), ["habits"])
    return found.get("habits", Habits())


def write_habits(db: Database, shop_id: str, habits: Habits) -> None:
    db.redis.hset(db.keys.reporting(shop_id), "habits", habits.model_dump_json())
