"""Changes a shop's job records within one transaction, and keeps its totals in step with them."""

import secrets
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from workers.ledger.apply.totals import DECISIONS, add_to_totals, guarded_facts, write_facts
from workers.ledger.keys import keys_of
from workers.ledger.reads.search import Listing, relist
from workers.ledger.records.job import JobRecord
from workers.ledger.records.work import open_job_totals
from workers.runtime.transaction import Transaction
from workers.runtime.unreadable import read_record


class JobBook:
    """`load` some ids, then `begin` and `end` each change of a record, then `write`."""

    def __init__(self, tx: Transaction, shop_id: str) -> None:
        self._tx, self._keys, self._shop = tx, keys_of(tx.db), shop_id
        self._open_key, self._history_key = (
            self._keys.open_jobs(shop_id),
            self._keys.history(shop_id),
        )
        self._were_open: dict[str, bytes] = {}
        self._in_history: dict[str, bytes] = {}
        self._records: dict[str, JobRecord | None] = {}
        self._changed: dict[str, JobRecord] = {}
        self._listed: dict[str, Listing | None] = {}  # as the search had each before
        self._workload: Counter[str] = Counter()
        self._totals: Counter[str] = Counter()
        self.finished = 0  # how many more jobs are finished than before
        self.retired: dict[str, float] = {}  # the Unix time of each one's last event

    def load(self, ids: Sequence[str]) -> None:
        if ids:
            pipeline = self._tx.db.redis.pipeline(transaction=False)
            pipeline.hmget(self._open_key, ids).hmget(self._history_key, ids)
            replies = pipeline.zmscore(self._keys.retired_jobs(self._shop), ids).execute()
            known: list[dict[str, Any]] = [self._were_open, self._in_history, self.retired]
            for found, values in zip(known, replies, strict=True):
                found.update(pair for pair in zip(ids, values, strict=True) if pair[1] is not None)

    def get(self, job_id: str) -> JobRecord | None:
        """None if there is no record, or it `is_unreadable`."""
        if job_id not in self._records:
            key = self._open_key if job_id in self._were_open else self._history_key
            text = self._were_open.get(job_id, self._in_history.get(job_id))
            self._records[job_id] = read_record(self._tx.db, JobRecord.parse, key, job_id, text)
        return self._records[job_id]

    def is_unreadable(self, job_id: str) -> bool:
        return self.get(job_id) is None and (
            job_id in self._were_open or job_id in self._in_history
        )

    def begin(self, record: JobRecord) -> None:
        self._tally(record, -1)
        self._listed.setdefault(record.id, Listing.of_walk_in(self._shop, record))

    def end(self, record: JobRecord) -> None:
        self._tally(record, +1)
        self._records[record.id] = self._changed[record.id] = record

    def write(self) -> None:
        """The caller guards the shop's facts if any total changes, and adds `finished` to them."""
        tx, keys, shop, changed = self._tx, self._keys, self._shop, self._changed
        opened = {i: record.to_json() for i, record in changed.items() if record.is_open}
        others = [record for i, record in changed.items() if i not in opened]
        # One that is only expected has no age. It goes when its order is forgotten.
        ages = {r.id: r.last_heard.timestamp() for r in others if r.was_reported}
        tx.hset(self._open_key, opened)
        tx.hdel(self._history_key, opened.keys() & self._in_history.keys())
        tx.zrem(keys.history_ages(shop), (changed.keys() & self._in_history.keys()) - ages.keys())
        tx.hdel(self._open_key, (r.id for r in others if r.id in self._were_open))
        tx.hset(self._history_key, {record.id: record.to_json() for record in others})
        tx.zadd(keys.history_ages(shop), ages)
        tx.zrem(keys.retired_jobs(shop), changed.keys() & self.retired.keys())
        for job_id, record in changed.items():
            relist(tx, self._listed.get(job_id), Listing.of_walk_in(shop, record))
        add_to_totals(tx, keys.workload(shop), self._workload)
        add_to_totals(tx, keys.work_totals(shop), self._totals)

    def _tally(self, record: JobRecord, sign: int) -> None:
        if record.is_open:
            for function, nanos in record.remaining_nanos():
                self._workload[function] += sign * nanos
            for name, nanos in open_job_totals(record).items():
                self._totals[name] += sign * nanos
        self.finished += sign * record.times_finished


class DecisionBook(JobBook):
    """For what a shop is told. It guards only the jobs that it reads, so that a shop's flood of
    events cannot keep a batch from being committed. It is written with its transaction.
    """

    @classmethod
    def of(cls, tx: Transaction, shop_id: str, ids: Iterable[str]) -> "DecisionBook":
        """The transaction's one book of this shop, with these ids loaded."""
        book = tx.part(f"jobs {shop_id}", lambda: cls(tx, shop_id))
        book.load([job_id for job_id in ids if job_id not in book._loaded])
        return book

    def __init__(self, tx: Transaction, shop_id: str) -> None:
        super().__init__(tx, shop_id)
        self._loaded: set[str] = set()

    def load(self, ids: Sequence[str]) -> None:
        super().load(ids)
        self._loaded.update(ids)
        for job_id in ids:
            self._tx.expect(self._open_key, job_id, self._were_open.get(job_id))
            self._tx.expect(self._history_key, job_id, self._in_history.get(job_id))

    def write(self) -> None:
        if not self._changed:
            return
        if self.finished or any(self._workload.values()) or any(self._totals.values()):
            facts = guarded_facts(self._tx, self._shop)
            facts.finished += self.finished
            write_facts(self._tx, self._shop, facts)
        self._tx.hset(self._keys.shop_facts(self._shop), {DECISIONS: secrets.token_hex(8)})
        super().write()
