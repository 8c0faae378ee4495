"""Finds decisions newest first, in a time that does not grow with how many are kept."""

from typing import Literal, NamedTuple

from messages.client import Delivery
from messages.decision_events import DecisionEvent, JobAtRisk
from messages.reading import FIELD, read_entry
from workers.ledger.records.order import OrderRecord
from workers.runtime.database import Database

PAGE_ROWS = 50

Kind = Literal["", "routed", "declined", "moved", "at_risk"]

_ENTRIES_PER_READ, _MOST_ENTRIES_READ = 1_000, 5_000
_IDS_PER_READ = 20_000


class Found(NamedTuple):
    """`older` is where the next page starts, if there is more to read."""

    deliveries: list[Delivery]
    older: str | None


def latest_decisions(db: Database, before: str | None, kind: Kind, shop: str) -> Found:
    """With no kind, all but the risk alerts. A page may be short, though older entries are left."""
    stream = db.keys.inbox(shop) if shop and kind != "at_risk" else db.keys.decisions
    # Quotes in users' text are escaped, so only the event's own type can match.
    mark = b'"type":"shopmesh.job.%s"' % (kind or "at_risk").encode()
    step, found = _ENTRIES_PER_READ if kind else 2 * PAGE_ROWS, list[Delivery]()
    for _ in range(0, _MOST_ENTRIES_READ, step):
        entries = db.redis.xrevrange(stream, f"({before}" if before else "+", count=step)
        for entry, fields in entries:
            is_wanted = (mark in fields[FIELD]) == bool(kind)
            if is_wanted and isinstance(event := read_entry(fields), DecisionEvent):
                if shop and isinstance(event, JobAtRisk) and event.data.shop != shop:
                    continue
                if len(found) == PAGE_ROWS:
                    return Found(found, found[-1].entry)
                found.append(Delivery(entry.decode(), event))
        if len(entries) < step:
            return Found(found, None)
        before = entries[-1][0].decode()
    return Found(found, before)


def search_orders(db: Database, text: str) -> dict[str, OrderRecord]:
    """The order with this id, then the latest whose ids hold it in any case. At most a page."""
    wanted, ids = text.casefold(), [text]
    for start in range(0, db.redis.zcard(db.keys.order_ages), _IDS_PER_READ):
        names = b"\n".join(db.redis.zrevrange(db.keys.order_ages, start, start + _IDS_PER_READ - 1))
        if wanted in (lines := names.decode()).casefold():
            ids += [name for name in lines.split("\n") if wanted in name.casefold()][:PAGE_ROWS]
        if len(ids) > PAGE_ROWS:
            break
    texts = zip(ids, db.redis.hmget(db.keys.order_records, ids), strict=True)
    kept = list({name: record for name, record in texts if record}.items())[:PAGE_ROWS]
    return {name: OrderRecord.model_validate_json(record) for name, record in kept}
