"""Finds orders and walk-ins by part of their id, product, destination or attributes.

One sorted set lists them all by arrival, and each member holds the text that is searched. So a
search reads no record, and a hundred thousand jobs take some tens of milliseconds.
"""

from typing import NamedTuple

from messages.job import Job, JobData
from workers.ledger.keys import keys_of
from workers.ledger.reads.shops import shop_ids
from workers.ledger.records.job import JobRecord
from workers.runtime.database import Database
from workers.runtime.transaction import Transaction
from workers.runtime.unreadable import read_record

# Reads start small, since most searches end early. One search reads no more than the sum.
_READS = (200, 2_000, *[10_000] * 15)
_MOST_WORDS = 10


class JobName(NamedTuple):
    """`shop` is that of a walk-in, whose id is known only there. An order has none."""

    id: str
    shop: str | None = None


class Listing(NamedTuple):
    """A job as the search knows it."""

    name: JobName
    job: JobData
    arrival_seconds: float

    @classmethod
    def of_order(cls, order: Job | None) -> "Listing | None":
        return cls(JobName(order.id), order, order.arrival.timestamp()) if order else None

    @classmethod
    def of_walk_in(cls, shop_id: str, record: JobRecord) -> "Listing | None":
        if record.arrival is None or record.is_order:
            return None
        job = record.versions[max(record.versions)].job
        return cls(JobName(record.id, shop_id), job, record.arrival.timestamp())

    @property
    def member(self) -> str:
        """No id holds a tab, so the last two parts are the name."""
        job_id, shop = self.name
        return f"{_search_text(job_id, self.job)}\t{shop or ''}\t{job_id}"


class _Changes:
    """A transaction's changes to the list. A score of None takes its member out."""

    def __init__(self, tx: Transaction) -> None:
        self._tx, self.scores = tx, dict[str, float | None]()

    def write(self) -> None:
        key, scores = keys_of(self._tx.db).search, self.scores.items()
        self._tx.zrem(key, (member for member, score in scores if score is None))
        self._tx.zadd(key, {member: score for member, score in scores if score is not None})


def relist(tx: Transaction, old: Listing | None, new: Listing | None) -> None:
    """Puts `new` in the place of `old`."""
    if old != new:
        scores = tx.part("search", lambda: _Changes(tx)).scores
        if old:
            scores[old.member] = None
        if new:
            scores[new.member] = new.arrival_seconds


def holds_text(job: Job, text: str) -> bool:
    """Whether a search for the text finds this job."""
    own = _search_text(job.id, job)
    return all(word in own for word in _words(text))


def search_jobs(
    db: Database, text: str, count: int, start: int = 0
) -> tuple[list[JobName], int | None]:
    """The jobs with this very id, and then the latest that hold each word of the text in any case.

    Also returns the `start` from which the search goes on, unless it has read the whole list.
    """
    exact = _named(db, text) if text else []
    found, key = [] if start else list(exact), keys_of(db).search
    first, *others = [word.encode(errors="replace") for word in _words(text)] or [b""]
    for size in _READS:
        members: list[bytes] = db.redis.zrevrange(key, start, start + size - 1)
        for place, member in enumerate(members if first in b"\n".join(members) else (), start):
            if first in member and member.count(b"\t") > 1:
                own, shop, job_id = member.rsplit(b"\t", 2)
                if first in own and all(word in own for word in others):
                    name = JobName(job_id.decode(), shop.decode() or None)
                    if len(found) >= count:
                        return found, place
                    found += [] if name in exact else [name]
        if len(members) < size:
            return found, None
        start += size
    return found, start


def _named(db: Database, job_id: str) -> list[JobName]:
    """The order and the walk-ins that have this id, however old."""
    keys, shops, pipeline = keys_of(db), shop_ids(db), db.redis.pipeline(transaction=False)
    field = job_id.encode(errors="replace")
    pipeline.hexists(keys.order_records, field)
    for shop in shops:
        pipeline.hget(keys.open_jobs(shop), field).hget(keys.history(shop), field)
    is_order, *texts = pipeline.execute()
    names = [JobName(job_id)] if is_order else []
    for shop, in_shop, past in zip(shops, texts[::2], texts[1::2], strict=True):
        key = keys.open_jobs(shop) if in_shop else keys.history(shop)
        record = read_record(db, JobRecord.parse, key, job_id, in_shop or past)
        if record and (listing := Listing.of_walk_in(shop, record)):
            names.append(listing.name)
    return names


def _words(text: str) -> list[str]:
    """The longest first, since it rules out the most."""
    return sorted(set(text.casefold().split()), key=len, reverse=True)[:_MOST_WORDS]


def _search_text(job_id: str, job: JobData) -> str:
    """A line for each value, with case folded."""
    values = [job_id, job.product, job.destination, *(job.attributes or {}).values()]
    lines = [f"{v:.15g}" if isinstance(v, float) else str(v) for v in values if v is not None]
    return "\n".join(lines).casefold()
