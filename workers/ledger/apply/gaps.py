"""Tells of entries that were removed from an incoming stream before they were applied.

Redis does not say which entries a publisher's `MAXLEN` took. But the ledger's own trimming always
leaves the last applied entry, so a stream in which that one is gone was trimmed by someone else.
"""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

from messages.fields import rfc3339
from messages.streams import position
from workers.ledger.apply.entries import Entry
from workers.runtime.database import Database
from workers.runtime.notices import Wording, raise_notice
from workers.runtime.transaction import transact


def streams_with_gaps(db: Database, read: Mapping[str, Sequence[Entry]]) -> list[str]:
    """Those in which nothing is left from before the entries that were just read."""
    pipeline = db.redis.pipeline(transaction=False)
    for stream in read:
        pipeline.xinfo_stream(stream)
    return [
        stream
        for (stream, entries), facts in zip(read.items(), pipeline.execute(), strict=True)
        if facts["entries-added"] > facts["length"]
        and (not facts["length"] or position(facts["first-entry"][0]) >= position(entries[0][0]))
    ]


def tell_of_gap(db: Database, shop_id: str | None) -> None:
    """One notice a day for a shop, or with None for the desk."""
    now = datetime.now(UTC)
    wording = Wording(
        f"The stream of {shop_id or 'the desk'} was trimmed up to its unapplied events before "
        f"{rfc3339(now.replace(microsecond=0))}, so some may be lost.",
        "Have its program publish without MAXLEN, and send its latest events again; repeats do no "
        "harm. Then dismiss this notice.",
    )
    transact(db, lambda tx: raise_notice(tx, "lost_events", shop_id, str(now.date()), wording))
