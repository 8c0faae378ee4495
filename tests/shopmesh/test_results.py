"""A period's results, against sums worked out by hand or by a plain count."""

import random
from datetime import UTC, date, timedelta
from zoneinfo import ZoneInfo

import pytest

from messages.errors import InputError
from shopmesh.operations.orders import move_order
from shopmesh.operations.result_books import Bookkeeper
from shopmesh.operations.results import Period
from shopmesh.reports.results_export import results_table
from tests.ledger import at, job
from tests.workers.lifecycle.conftest import Works
from workers.ledger.apply.retention import enforce_retention


def figures(results, shop):
    own = results.shops[shop]
    return own.completed, own.late, own.on_time_profit, own.promises_kept


def test_a_week_worked_out_by_hand(db):
    """An hour costs 1 at alder, and 2 at birch."""
    works, keeper = Works(db), Bookkeeper()
    works.route(
        job("kept", ("saw", 2), due=at(50), revenue=10),
        job(
            "shipped", ("drill", 1), due=at(50), revenue=10, delivery_hours={"alder": 9, "birch": 9}
        ),
        job("moved", ("weld", 3), due=at(50), revenue=10),
        job("refused", ("pack", 1), due=at(50), revenue=10),
        job("unable", ("paint", 1)),
    )
    move_order(db, "moved", "birch", dry_run=False)
    works.alder.job_refused("refused", at=at(0.5))
    works.alder.job_arrived(job("own", ("saw", 4), revenue=9))
    for name, hour in (("kept", 2), ("own", 6), ("shipped", 45)):
        works.alder.job_completed(name, at=at(hour))
    works.birch.job_completed("moved", at=at(40))
    works.settle()

    results = Period(keeper.read(db)).results()
    assert figures(results, "alder") == (3, 1, 8 + 5, 0.5)
    assert figures(results, "birch") == (1, 0, 4, 0)
    assert (results.declined, results.declined_by_reason) == (1, {"unable": 1})
    assert (results.shops["birch"].overrides, results.total.overrides) == (1, 1)
    assert (results.shops["alder"].returned, results.cut_short) == (1, [])
    assert figures(Period(keeper.read(db), at(2), at(6)).results(), "alder") == (1, 0, 8, 1)
    alone = Period(keeper.read(db), shop="birch").results()
    assert (list(alone.shops), alone.declined, alone.total.completed) == (["birch"], None, 1)

    works.alder.job_reopened("kept", at=at(46))
    works.settle()
    assert figures(Period(keeper.read(db)).results(), "alder") == (2, 1, 5, 0)
    with pytest.raises(InputError, match="no shop 'oak'"):
        Period(keeper.read(db), shop="oak")


def test_any_period_and_its_stretches_add_up_to_a_plain_count(db):
    works, luck, zone = Works(db), random.Random(5), ZoneInfo("America/Santiago")
    ends = sorted(at(luck.randrange(1, 24 * 500)) for _ in range(300))
    for k, end in enumerate(ends):
        works.alder.job_arrived(job(f"J{k}", ("saw", 1), arrival=end - timedelta(hours=1)))
        works.alder.job_completed(f"J{k}", at=end)
    works.settle()
    books, units = Bookkeeper().read(db), set()
    for _ in range(40):
        begin = luck.choice(ends)
        period = Period(books, begin, begin + timedelta(luck.choice([1, 30, 200, 500])))
        inside = [end for end in ends if period.begin <= end < period.end]
        unit, stretches = period.stretches(zone)
        units.add(unit)
        assert sum(period.part(one).total().completed for one in stretches) == len(inside)
        days = [end.astimezone(zone).date() for end in inside]
        rows = results_table(period, zone)[1]
        assert {row[0]: row[2] for row in rows} == {day: days.count(day) for day in days}
    assert units == {"day", "week", "month"}


def test_results_say_where_retention_cuts_them_short(open_db):
    works = Works(open_db(keep_jobs=2, keep_decisions=2))
    for day in range(4):
        works.alder.job_arrived(job(f"J{day}", ("saw", 1), arrival=at(24 * day)))
        works.alder.job_completed(f"J{day}", at=at(24 * day + 1))
        works.route(job(f"U{day}", ("paint", 1)), hour=24 * day)
    enforce_retention(works.db)
    books = Bookkeeper().read(works.db)
    results = Period(books).results()
    assert (results.total.completed, results.declined) == (2, 1)
    assert [(c.shop, c.whole_after) for c in results.cut_short] == [
        (None, at(72)),
        ("alder", at(25)),
    ]
    assert not Period(books, at(73)).results().cut_short
    headers, rows = results_table(Period(books), UTC)
    assert (headers[-1], rows[2][0]) == ("note", date(2026, 2, 4))
    assert "jobs of alder up to 2026-02-03T01:00:00Z" in rows[1][-1]
