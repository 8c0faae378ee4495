"""Shops that say nothing, or use names that their profile lacks."""

from messages.notice_events import Notice
from tests.ledger import job
from tests.week import Week, shop_profile
from workers.ledger.reads.shops import add_shops

WEEKDAYS = [{"days": ["mon", "tue", "wed", "thu", "fri"], "start": "08:00", "end": "16:00"}]


def daily_orders(week, days):
    shops = []
    for day in days:
        hour, name = 24 * day - 1, f"O{day}"
        week.birch.machine_up("cut", at=week.at(hour))
        shops += week.route(week.job(name, at=hour, due=hour + 72), at=hour)
        week.desk.cancel(name, at=week.at(hour))
    return shops


def test_orders_avoid_a_silent_shop_until_it_speaks(db):
    week = Week(db)
    week.alder.job_arrived(week.job("W"))
    assert daily_orders(week, range(1, 13)) == ["alder"] * 3 + ["birch"] * 9
    assert week.notices("shop_silent") == [("alder", "alder")]
    assert week.route(week.job("P", at=300, due=400, shops=["alder"]), at=300) == ["alder"]
    week.alder.job_completed("W", at=week.at(301))
    assert daily_orders(week, [13]) == ["alder"]
    assert (week.notices("shop_silent"), len(week.told(Notice))) == ([], 1)


def test_silence_counts_working_days_and_only_while_there_is_work(open_db):
    week = Week(open_db(silent_days=2))
    add_shops(week.db, [shop_profile("alder", shifts=WEEKDAYS)])
    week.birch.machine_up("cut", at=week.at(0))
    week.alder.job_arrived(week.job("W", at=4 * 24 + 8))  # on Friday morning
    week.route(at=7 * 24 + 15)
    assert week.notices("shop_silent") == []
    week.route(at=8 * 24 + 9)
    assert week.notices("shop_silent") == [("alder", "alder")]


def test_mistyped_names_are_told_with_the_likely_one_until_they_are_mended(db):
    week = Week(db)
    week.alder.job_arrived(job("W", ("Cutt", 1)))
    week.alder.step_started("W", 1, "bnid", at=week.at(1))
    assert week.notices("unknown_name") == [("alder", "Cutt"), ("alder", "bnid")]
    assert [n.data.detail.rpartition(". ")[2] for n in week.told(Notice)] == [
        "Is it 'cut'?",
        "Is it 'bind'?",
    ]
    week.alder.job_arrived(job("W", ("cut", 1), revision=2), at=week.at(8 * 24 + 2))
    assert week.notices("unknown_name") == []
