"""Running totals of what has ended, from which any period's results follow by subtraction."""

import time
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from itertools import accumulate
from operator import add, itemgetter
from typing import NamedTuple

from messages.decision_events import Placement
from messages.job import Job
from messages.shop import ShopProfile
from workers.ledger.reads.clock import read_clocks
from workers.ledger.reads.decisions import cursor_before_last
from workers.ledger.reads.floor import read_change_marks
from workers.ledger.reads.outcomes import FinishedJobs, Setback, Setbacks, latest_dropped_job
from workers.ledger.reads.shops import read_profiles, shop_ids
from workers.ledger.records.job import JobRecord
from workers.runtime.database import Database


class Totals(NamedTuple):
    completed: int = 0
    with_due_time: int = 0
    late: int = 0
    micros: int = 0  # of on-time profit: whole millionths, so that subtraction is exact
    promises: int = 0
    kept: int = 0
    overrides: int = 0
    returned: int = 0


class ShopBook(NamedTuple):
    """`running[k]` adds up what happened at the first k of the sorted `times`."""

    times: list[datetime]
    running: list[tuple[int, ...]]

    @classmethod
    def of(cls, entries: Iterable[tuple[datetime, Totals]]) -> "ShopBook":
        ordered = sorted(entries, key=itemgetter(0))
        rows: list[tuple[int, ...]] = [Totals(), *(totals for _, totals in ordered)]
        running = accumulate(rows, lambda so_far, more: tuple(map(add, so_far, more)))
        return cls([when for when, _ in ordered], list(running))


class Books(NamedTuple):
    shops: dict[str, ShopBook]
    declines: dict[str, list[datetime]]  # by reason, sorted
    # By shop, and under None for the decisions: up to when retention has dropped records.
    whole_after: dict[str | None, datetime | None]
    now: datetime  # the enterprise's


class _Outcome(NamedTuple):
    completed: datetime
    totals: Totals
    lacks_decision: bool


def books_mark(db: Database) -> str:
    """Changes when the books may have, and with each minute."""
    return f"{read_change_marks(db, shop_ids(db))} {cursor_before_last(db)} {time.time() // 60}"


class Bookkeeper:
    """Keeps the books of one system, for one thread. Each `read` costs only what has changed."""

    def __init__(self) -> None:
        self._setbacks = Setbacks()
        self._shops: dict[str, _ShopKeeper] = {}

    def read(self, db: Database) -> Books:
        profiles, known = read_profiles(db), self._shops
        self._shops = {
            p.id: known[p.id] if p.id in known and known[p.id].profile == p else _ShopKeeper(p)
            for p in profiles
        }
        by_shop, declines = defaultdict(list), defaultdict(list)
        for setback in self._setbacks.read(db):
            if setback.reason:
                declines[setback.reason].append(setback.time)
            else:
                by_shop[setback.shop].append(setback)
        clocks, by_reason = read_clocks(db), {r: sorted(times) for r, times in declines.items()}
        books = Books(
            {}, by_reason, {}, max(filter(None, [clocks.now, clocks.furthest]), default=clocks.wall)
        )
        books.whole_after[None] = self._setbacks.kept_from
        marks = read_change_marks(db, list(self._shops))
        for (shop, keeper), mark in zip(self._shops.items(), marks, strict=True):
            keeper.catch_up(db, mark, by_shop[shop])
            books.shops[shop], books.whole_after[shop] = keeper.book, keeper.whole_after
        return books


class _ShopKeeper:
    def __init__(self, profile: ShopProfile) -> None:
        self.profile, self.book = profile, ShopBook.of([])
        self.whole_after: datetime | None = None
        self._jobs = FinishedJobs(profile.id, self._outcome)
        self._seen: object = None

    def catch_up(self, db: Database, mark: str, setbacks: list[Setback]) -> None:
        if self._seen == (mark, setbacks):
            return
        outcomes = self._jobs.read(db)
        entries = [(outcome.completed, outcome.totals) for outcome in outcomes]
        for setback in setbacks:
            is_return = setback.kind == "returned"
            entries.append((setback.time, Totals(overrides=not is_return, returned=is_return)))
        gaps = [outcome.completed for outcome in outcomes if outcome.lacks_decision]
        dropped = filter(None, [latest_dropped_job(db, self.profile.id), *gaps])
        self.book, self.whole_after = ShopBook.of(entries), max(dropped, default=None)
        self._seen = mark, setbacks

    def _outcome(self, record: JobRecord, placement: Placement | None) -> _Outcome:
        job, profile = record.job(), self.profile
        assert job.completed is not None
        delivered = job.completed
        if record.is_order:
            shipping = profile.shipping(job.destination)
            usual = shipping.hours if shipping else profile.delivery_hours
            delivered += timedelta(hours=(job.delivery_hours or {}).get(profile.id, usual))
        is_late = job.due is not None and delivered > job.due
        profit = placement.profit if placement else self._stated_profit(job)
        totals = Totals(
            completed=1,
            with_due_time=job.due is not None,
            late=is_late,
            micros=0 if is_late else round(profit * 1e6),
            promises=placement is not None,
            kept=placement is not None and delivered <= placement.promised,
        )
        return _Outcome(job.completed, totals, record.is_order and placement is None)

    def _stated_profit(self, job: Job) -> float:
        """0 for a job that has no price, or whose cost the profile no longer gives."""
        if job.revenue is None or self.profile.id in (job.profit or ()):
            return (job.profit or {}).get(self.profile.id, 0)
        # Imported here, so that the web server starts without the simulator.
        from workers.turnaround.model.speeds import planned_shop

        shop = planned_shop(self.profile)
        return 0 if shop.missing_function(job) else job.revenue - shop.cost(job)
