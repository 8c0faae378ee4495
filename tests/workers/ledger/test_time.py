"""No single event moves the time far, and a wrong date can be put right."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from messages import InputError
from messages.decision_events import JobRouted, ReservationExpired
from messages.notice_events import Notice
from shopmesh.operations.clock import mend_doubts, read_times, set_time
from shopmesh.operations.shops import read_stale_jobs
from tests.ledger import MONDAY, apply_all
from tests.week import Week
from workers.ledger.apply.order_stream import close_aged_batch
from workers.ledger.keys import keys_of
from workers.ledger.reads.shops import read_jobs
from workers.ledger.records.clock import Clocks, Dating, DeskClock, SourceClock
from workers.runtime.database import Database

YEAR, MONTH = 365 * 24, 31 * 24
IN_2012 = datetime(2012, 3, 5, tzinfo=UTC)


def today(hours=0):
    return datetime.now(UTC) + timedelta(hours=hours)


@pytest.fixture
def pass_time(monkeypatch):
    """Moves the wall clock, as every process reads it, so many minutes on."""
    real = Database.wall_seconds
    return lambda minutes: monkeypatch.setattr(
        Database, "wall_seconds", lambda db: real(db) + 60 * minutes
    )


def busy_week(db, start):
    """alder has two open jobs, and 10 h reserved."""
    week = Week(db, start)
    week.birch.machine_up("cut", at=week.at(0))
    for name in ("W1", "W2"):
        week.alder.job_arrived(week.job(name, 2))
    assert week.route(week.job("A", 10, shops=["alder"])) == ["alder"]
    return week


def assert_undisturbed(week):
    assert week.status().reserved == {"cut": 10}
    assert week.quotes() == pytest.approx({"alder": 15, "birch": 1}, abs=0.1)
    assert read_stale_jobs(week.db, "alder") == []


@pytest.mark.parametrize("ahead", [YEAR, MONTH])
@pytest.mark.parametrize("start", [today, lambda: IN_2012], ids=["live", "replay"])
def test_a_scan_with_a_wrong_date_moves_nothing_and_is_named(db, start, ahead):
    week = busy_week(db, start())
    for _ in range(2):
        week.alder.step_started("W1", 1, at=week.at(ahead))
    assert week.notices("clock") == [("alder", "W1")]
    assert_undisturbed(week)
    week.alder.step_started("W1", 1, at=week.at(0))
    assert week.notices("clock") == []
    assert_undisturbed(week)
    [notice] = week.told(Notice)
    assert "step.started of W1" in notice.data.detail


def test_a_wrong_date_that_is_put_right_at_once_is_still_told_of(db):
    week = busy_week(db, IN_2012)
    for hour in (YEAR, 0):
        week.alder.step_started("W1", 1, at=week.at(hour))
    assert (week.notices("clock"), len(week.told(Notice))) == ([], 1)


def test_a_shops_very_first_event_is_held_against_the_others(db):
    week = Week(db, IN_2012)
    week.route(week.job("A", 10))
    week.alder.machine_up("cut", at=week.at(YEAR))
    assert (week.status().reserved, week.status().now) == ({"cut": 10}, IN_2012)


def test_wrong_dates_weeks_apart_do_not_bear_each_other_out_or_come_true_early(db):
    week = busy_week(db, IN_2012)
    for day, name in [(1, "W1"), (2, "W2")]:
        week.alder.step_started(name, 1, at=week.at(MONTH + day))
        week.alder.machine_up("cut", at=week.at(24 * day))
    week.alder.machine_up("cut", at=week.at(24 * 15))
    assert week.status().now == week.at(24 * 15)


def test_time_moves_on_when_a_shop_returns_after_a_month(db):
    week = busy_week(db, IN_2012)
    week.alder.step_started("W1", 1, at=week.at(MONTH))
    week.work()
    week.alder.job_arrived(week.job("W3", at=MONTH + 1))
    assert (week.status().now, week.status().reserved) == (week.at(MONTH + 1), {})
    assert week.notices("clock") == []
    assert week.notices("forgotten_job") == [("alder", "W2")]
    week.alder.job_completed("W2", at=week.at(MONTH + 2))
    assert week.notices("forgotten_job") == []


def test_an_empty_batch_dated_a_year_ahead_frees_no_capacity(db):
    week = Week(db, shops=["alder"])
    assert week.route(week.job("A", 5, due=8)) == ["alder"]
    week.route(at=YEAR)
    assert week.notices("clock") == [(None, "batch.closed")]
    assert week.route(week.job("B", 5, at=0.1, due=8), at=0.1) == [None]
    assert week.notices("clock") == []


@pytest.mark.parametrize("closing", ["age", "size"])
def test_a_batch_that_closes_by_itself_in_a_replay_goes_by_the_events(open_db, closing):
    db = open_db(**{"batch_seconds": 1e-6} if closing == "age" else {"batch_size": 1})
    week = busy_week(db, IN_2012)
    week.desk.place([week.job("B", at=1, due=40)])
    apply_all(db)
    close_aged_batch(db)
    assert week.notices("clock") == [(None, "(wall clock)")]
    assert (week.told(JobRouted)[-1].subject, week.told(JobRouted)[-1].time) == ("B", week.at(1))
    assert week.told(ReservationExpired) == []
    week.route(at=2)
    assert week.notices("clock") == []


def test_orders_dated_today_expire_nothing_until_a_shop_reaches_today(db):
    week = busy_week(db, IN_2012)
    now = Week(db, today())
    assert now.route(now.job("B", due=40), now.job("C", due=40)) == ["birch", "birch"]
    assert (week.notices("clock"), week.told(ReservationExpired)) == ([(None, "(wall clock)")], [])
    now.birch.job_arrived(now.job("B"))
    assert week.notices("clock") == []
    assert [event.subject for event in week.told(ReservationExpired)] == ["A"]


@pytest.mark.parametrize("start", [today, lambda: MONDAY], ids=["live", "replay"])
def test_a_fast_clock_moves_no_other_shops_quote_and_is_shown(db, start):
    week = Week(db, start())
    week.birch.machine_up("cut", at=week.at(0))
    for hour in (8, 8.01):
        week.alder.machine_up("cut", at=week.at(hour))
    week.work()
    week.route(at=0.01)
    assert week.quotes()["birch"] == pytest.approx(1, abs=0.1)
    assert week.notices("clock") == [("alder", "(clock of alder)")]
    assert read_times(db).shops["alder"].ahead_hours == pytest.approx(8, abs=0.1)


def test_a_job_comes_to_be_at_risk_with_no_further_event(db, pass_time):
    week = Week(db, today())
    assert week.route(week.job("A", 1 / 60, due=3 / 60)) == ["alder"]
    assert week.at_risk() == []
    pass_time(5)
    assert week.at_risk() == ["A"]
    pass_time(8 * 24 * 60)
    assert week.status().reserved == {}


def test_no_time_passes_in_a_replay_without_events(db, pass_time):
    week = Week(db, IN_2012)
    week.route(week.job("A", 1 / 60, due=3 / 60))
    pass_time(8 * 24 * 60)
    assert (week.at_risk(), week.status().reserved_orders) == ([], 1)


def test_a_reservation_counts_from_its_release(db):
    week = Week(db, shops=["alder"])
    first, second = (week.job(name, 20, due=300, release=week.at(270)) for name in "LM")
    assert week.route(first, at=30) == ["alder"]
    assert week.route(second, at=200) == [None]
    assert week.at(290) <= week.told(JobRouted)[0].data.promised <= week.at(300)
    assert week.notices("shop_silent") == []


def test_mending_gives_a_doubted_event_the_time_at_which_it_came(db):
    week = busy_week(db, IN_2012)
    week.alder.step_completed("W2", 1, quantity=1, at=week.at(3))
    week.alder.job_completed("W1", at=week.at(YEAR))
    week.alder.step_completed("W2", 1, quantity=1.5, at=week.at(2 * YEAR))
    week.work()
    assert mend_doubts(db) == 2
    assert read_jobs(db, "alder")[0].completed == week.at(3)
    week.alder.step_completed("W2", 1, quantity=0.5, at=week.at(4))
    status = week.status()
    assert (status.workload, status.finished_jobs, week.notices("clock")) == ({"cut": 1.5}, 1, [])


def test_setting_the_time_undoes_wrong_dates_that_were_believed(db):
    week = Week(db, IN_2012)
    for name in ("W1", "W2", "W3"):
        week.alder.job_arrived(week.job(name, 2))
    for name in ("W1", "W2"):
        week.alder.step_started(name, 1, at=week.at(YEAR))
    week.alder.machine_down("bind", at=week.at(YEAR))
    week.route(week.job("A", shops=["birch"]), at=YEAR)
    assert week.quotes()["birch"] > YEAR
    assert set_time(db, week.at(1)) == 2
    week.alder.machine_up("bind", at=week.at(2))
    assert week.quotes()["birch"] == pytest.approx(3, abs=0.1)
    assert (week.status().machines_down, week.notices("forgotten_job")) == ([], [])
    week.route(at=8 * 24)
    assert week.status("birch").reserved == {}


def test_a_mistyped_time_does_not_wipe_a_historys_dates(db):
    week = Week(db)
    for number in range(60):
        week.alder.job_arrived(week.job(f"W{number}"))
    apply_all(db)
    with pytest.raises(InputError, match="60 jobs"):
        set_time(db, IN_2012)
    assert read_times(db).shops["alder"].now == MONDAY


def test_a_clock_that_the_last_release_let_run_away_is_worked_out_again(db):
    week = busy_week(db, IN_2012)
    week.alder.step_started("W1", 1, at=week.at(YEAR))
    apply_all(db)
    released = {"version": 9, "last_heard": week.at(YEAR).isoformat(), "finished": 0, "ignored": 0}
    db.redis.hset(keys_of(db).shop_facts("alder"), "facts", json.dumps(released))
    db.redis.delete(db.keys.notices, keys_of(db).desk_clock)
    assert week.notices("clock") == [("alder", "W1")]
    assert_undisturbed(week)


def test_a_shop_that_has_long_kept_pace_is_never_believed_days_ahead():
    clock = SourceClock()

    def hear(hour, published_hour, subject):
        time, wall = (MONDAY + timedelta(hours=h) for h in (hour, published_hour))
        clock.hear(Dating(time, wall, "step.started", subject), Clocks({}, DeskClock(), wall))
        return (clock.last_heard - MONDAY) / timedelta(hours=1)

    assert [hear(0, 0, "J1"), hear(2, 2, "J2")] == [0, 2]
    assert [hear(240, 3, "J3"), hear(241, 4, "J4")] == [2, 2]
    assert hear(2000, 2000, "J5") == 2000


@pytest.mark.parametrize("days", [5, 10, 20])
def test_a_live_shops_scan_that_is_days_ahead_moves_nothing(db, days):
    week = busy_week(db, today())
    week.alder.step_started("W1", 1, at=week.at(24 * days))
    assert week.notices("clock") == [("alder", "W1")]
    assert_undisturbed(week)
    assert week.notices("shop_silent") == []


def test_a_simulation_that_starts_today_may_leave_the_wall_clock_behind(db):
    week = busy_week(db, today())
    for name in ("W1", "W2"):
        week.alder.job_completed(name, at=week.at(24 * 6))
    week.alder.job_arrived(week.job("W3", at=24 * 16))
    assert week.status().now == week.at(24 * 16)
    assert week.notices("clock") == [("alder", "(clock of alder)")]


@pytest.mark.parametrize("at_once", [True, False])
def test_a_date_that_was_believed_by_itself_is_put_right_by_sending_it_again(db, at_once):
    week = busy_week(db, IN_2012)
    week.alder.step_started("W1", 1, at=week.at(24 * 6))
    if not at_once:
        assert (week.status().now, week.status("birch").now) == (week.at(24 * 6), week.at(0))
    week.alder.step_completed("W2", 1, at=week.at(2))
    week.alder.step_started("W1", 1, at=week.at(1))
    assert (week.status().now, week.status("birch").now) == (week.at(2), week.at(0))
    assert week.notices("shop_silent") == []


def test_a_late_count_of_the_same_step_takes_no_clock_back(db):
    week = busy_week(db, IN_2012)
    for hour, units in [(24 * 6, 2), (1, 1)]:
        week.alder.step_completed("W1", 1, quantity=units, at=week.at(hour))
    assert week.status().now == week.at(24 * 6)


@pytest.mark.parametrize("ahead", [YEAR, 2 * MONTH])
@pytest.mark.parametrize("ends_first", [True, False])
def test_an_arrival_that_is_sent_again_rightly_does_not_return_as_a_new_job(db, ahead, ends_first):
    week = busy_week(db, IN_2012)
    week.alder.job_arrived(week.job("W3", 3, at=ahead))
    reports = [
        lambda: week.alder.job_arrived(week.job("W3", 3)),
        lambda: week.alder.job_completed("W3", at=week.at(3)),
    ]
    for report in reversed(reports) if ends_first else reports:
        week.work()
        report()
    status = week.status()
    assert (status.workload, status.finished_jobs, week.notices("clock")) == ({"cut": 4}, 1, [])
