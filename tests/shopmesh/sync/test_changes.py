"""Exports against a real ledger, case by case."""

from datetime import UTC, datetime, timedelta

import pytest

from messages.client import DeskClient, ShopClient
from messages.errors import InputError, UnavailableError
from shopmesh.operations.desk import desk_time
from shopmesh.operations.orders import find_order, move_order
from shopmesh.operations.sync import sync_export
from shopmesh.sync.changes import MissingJobsError
from shopmesh.sync.export import ListedJob, StepDone
from tests.ledger import apply_all, at, job, profile
from tests.shopmesh.sync.exports import changes, export, listed, sync
from workers.ledger.apply.retention import enforce_retention
from workers.ledger.reads.jobs import read_stale_jobs
from workers.ledger.reads.shops import (
    add_shops,
    read_facts,
    read_jobs,
    read_live_shop,
    read_workload,
)
from workers.ledger.reads.silence import silent_since
from workers.routing.service.live import plan_live
from workers.routing.service.tasks import route_closed_batches
from workers.turnaround.service.loading import load_forecast

A, B = job("A", ("cut", 10), ("bind", 4)), job("B", ("print", 3))
MANY = [job(f"J{k}") for k in range(10)]


@pytest.fixture
def db(db):
    add_shops(db, [profile("a")])
    return db


def record(db, job_id):
    return next(found for found in read_jobs(db, "a") if found.id == job_id)


def floor(db):
    return ShopClient(db.redis, "a", prefix=db.keys.prefix)


def route(db, order, hours):
    DeskClient(db.redis, prefix=db.keys.prefix).close_batch([order], at=at(hours))
    apply_all(db)
    route_closed_batches(db, plan_live)
    assert find_order(db, order.id).shop == "a"


def test_a_job_arrives_progresses_is_revised_leaves_and_comes_back(db):
    assert changes(sync(db, export(1, A, B))) == {"arrived": 2}
    assert record(db, "A").arrival == A.arrival
    assert changes(sync(db, export(2, listed(A, {1: 7}), B))) == {"progressed": 1}
    assert read_workload(db, "a") == {"cut": 3, "bind": 4, "print": 3}

    larger = job("A", ("print", 1), ("cut", 20), ("bind", 4), due=at(90))
    assert changes(sync(db, export(3, listed(larger, {2: 7}), B))) == {"revised": 1}
    assert read_workload(db, "a") == {"cut": 13, "bind": 4, "print": 4}
    assert record(db, "A").job().due == at(90)

    assert changes(sync(db, export(4, B))) == {"completed": 1}
    assert record(db, "A").completed == at(4)
    assert changes(sync(db, export(5, listed(larger, {2: 7}), B))) == {"reopened": 1}
    assert read_workload(db, "a") == {"cut": 13, "bind": 4, "print": 4}


def test_steps_that_an_export_of_open_steps_has_dropped_are_done(db):
    sync(db, export(1, A))
    rest = export(2, listed(job("A", ("bind", 4)), {1: 1}), shows_progress=True)
    assert changes(sync(db, rest)) == {"progressed": 1}
    assert (record(db, "A").job().steps, read_workload(db, "a")) == (A.steps, {"bind": 3})
    assert sync(db, rest).events == 0


def test_a_new_due_date_does_not_move_the_time_of_done_work(db):
    sync(db, export(1, listed(A, {1: None})))
    later = A.model_copy(update={"due": at(90)})
    assert changes(sync(db, export(9, listed(later, {1: None})))) == {"revised": 1}
    assert record(db, "A").reports[1].time == at(1)


def test_the_same_export_twice_or_a_dry_run_publishes_nothing(db):
    taken = export(1, listed(A, {1: None, 2: 1}), B, shows_progress=True)
    assert changes(sync(db, taken, dry_run=True)) == {"arrived": 2, "progressed": 1}
    assert db.redis.xlen(db.keys.shop("a")) == 0
    assert sync(db, taken).events == 4
    for again in (taken, taken.model_copy(update={"time": at(50)})):
        assert sync(db, again).unchanged == 2
    assert db.redis.xlen(db.keys.shop("a")) == 4
    assert read_facts(db, ["a"])[0].last_heard == at(50)


def test_an_older_export_neither_completes_nor_adds_a_job(db):
    sync(db, export(1, A))
    sync(db, export(9, A, B))
    summary = sync(db, export(5, A, job("C")))
    assert (summary.outdated, summary.events) == (True, 0)


def test_a_mistyped_year_in_a_replay_is_noted_and_does_not_bar_later_ones(db):
    mistyped = datetime(datetime.now(UTC).year + 5, 1, 1, tzinfo=UTC)
    summary = sync(db, export(2, A).model_copy(update={"time": mistyped}))
    assert "days from now" in " ".join(summary.notes)
    assert changes(sync(db, export(3, A, B))) == {"arrived": 1}


@pytest.mark.parametrize("days", [7, 31, 365])
def test_a_live_shops_export_from_the_future_changes_nothing(db, days):
    today = datetime.now(UTC)
    sync(db, export(0, A, B).model_copy(update={"time": today}))
    with pytest.raises(InputError, match=f"{days} days from now"):
        sync(db, export(0, A).model_copy(update={"time": today + timedelta(days)}))
    assert record(db, "B").is_open


def test_a_shop_that_exports_the_same_jobs_is_not_silent_and_they_are_not_stale(db):
    sync(db, export(1, A))
    route(db, job("O", ("cut", 1)), 2)
    floor(db).job_arrived(job("O", ("cut", 1)), at=at(3))
    for day in range(10, 50, 10):
        assert sync(db, export(24 * day, A)).events == 0
    assert [stale.id for stale in read_stale_jobs(db, "a")] == ["O"]  # which no export lists
    live = read_live_shop(db, profile("a"))
    assert silent_since(db, live, at(24 * 41)) is None
    assert silent_since(db, live, at(24 * 50)) == at(24 * 40)


def test_what_the_floor_reported_since_the_export_stands(db):
    sync(db, export(1, A, B))
    floor(db).job_completed("A", at=at(6))
    floor(db).job_arrived(job("C", arrival=at(6)))
    summary = sync(db, export(5, A, B))
    assert (summary.events, "such as 'A'" in summary.notes[0]) == (0, True)


def test_only_an_export_that_shows_progress_corrects_it(db):
    sync(db, export(1, A))
    floor(db).step_completed("A", 1, at=at(2))
    assert sync(db, export(3, A)).events == 0
    sync(db, export(4, A, shows_progress=True))
    assert read_workload(db, "a") == {"cut": 10, "bind": 4}


def test_actual_times_are_kept_and_a_closed_job_with_none_is_no_history(db):
    done = StepDone(step=1, started=at(1), time=at(3), machine="print")
    timed = ListedJob(job=B.model_copy(update={"completed": at(4)}), done=[done])
    sync(db, export(9, timed, listed(A, finished=True), cancelled=["C"]))
    [kept] = read_jobs(db, "a")
    assert (kept.starts[1].time, kept.reports[1].time, kept.completed) == (at(1), at(3), at(4))


def test_a_cancelled_job_is_not_counted_as_made(db):
    sync(db, export(1, A, B))
    assert changes(sync(db, export(2, B, cancelled=["A"]))) == {"cancelled": 1}
    assert not record(db, "A").is_finished


def test_an_id_that_is_used_again_a_year_later_is_a_new_job(db):
    sync(db, export(1, A, B))
    sync(db, export(2, B))
    again = job("A", ("bind", 2), arrival=at(9000))
    assert changes(sync(db, export(9001, again, B))) == {"arrived": 1}
    assert record(db, "A").arrival == at(9000)


def test_jobs_that_retention_has_retired_are_not_sent_again(open_db):
    db = open_db(keep_jobs=1)
    add_shops(db, [profile("a")])
    past = [job(f"J{k}", completed=at(1 + k)) for k in range(15)]
    for hours in (20, 21):
        summary = sync(db, export(hours, A, *past))
        enforce_retention(db)
        enforce_retention(db)
    assert (summary.events, db.redis.xlen(db.keys.rejected)) == (0, 0)


@pytest.mark.parametrize(
    ("doubtful", "missing"),
    [(export(2, *MANY[:4]), 6), (export(2), 10), (export(2, *MANY[:9], unread_rows=1), 1)],
)
def test_an_export_that_looks_incomplete_needs_a_flag(db, doubtful, missing):
    sync(db, export(1, *MANY))
    with pytest.raises(MissingJobsError, match=f"{missing} of the 10 open jobs.*--allow-missing"):
        sync(db, doubtful)
    assert read_workload(db, "a") == {"cut": 10}
    assert sync(db, doubtful, allow_missing=True).completed == missing


def test_half_may_vanish_and_an_unreadable_job_stays(db):
    sync(db, export(1, *MANY))
    assert sync(db, export(2, *MANY[:4], unread=["J9"])).completed == 5
    assert record(db, "J9").is_open


def test_nothing_is_compared_with_a_state_that_is_behind(db):
    sync_export(db, "a", export(1, A))
    with pytest.raises(UnavailableError, match="no ledger worker"):
        sync_export(db, "a", export(2, A))


def test_a_routed_order_is_left_alone_until_the_export_has_listed_it(db):
    sync(db, export(1, B))
    route(db, job("A", ("cut", 10), arrival=at(2), due=at(99), revenue=500), 2)
    assert sync(db, export(3, B)).events == 0
    assert find_order(db, "A").stage == "routed"
    floor(db).job_arrived(job("A", ("cut", 10)), at=at(4))
    assert sync(db, export(5, B)).events == 0

    sync(db, export(6, job("A", ("cut", 12), due=at(500), revenue=1), B))
    kept = record(db, "A").job()
    assert (kept.steps[0].quantity, kept.due, kept.revenue, kept.revision) == (12, at(99), 500, 1)
    assert changes(sync(db, export(7, B))) == {"completed": 1}
    assert find_order(db, "A").stage == "completed"


def test_the_desks_revision_and_the_exports_do_not_collide(db):
    route(db, job("A", ("cut", 10), arrival=at(2)), 2)
    assert changes(sync(db, export(3, job("A", ("cut", 10))))) == {"arrived": 1}
    assert record(db, "A").arrival == at(2)
    for hours, units in ((4, 11), (5, 12)):
        sync(db, export(hours, listed(job("A", ("cut", units)), {1: 2})))

    route(db, job("A", ("cut", 30), arrival=at(6), revision=2), 6)
    assert sync(db, export(7, listed(job("A", ("cut", 12)), {1: 2}))).events == 0
    assert find_order(db, "A").remaining == [28]
    assert changes(sync(db, export(8, listed(job("A", ("cut", 31)), {1: 2})))) == {"revised": 1}
    assert (record(db, "A").job().revision, read_workload(db, "a")) == (2, {"cut": 29})


@pytest.mark.parametrize(
    ("fields", "stage"),
    [({"jobs": [listed(A, finished=True)]}, "completed"), ({"cancelled": ["A"]}, "cancelled")],
)
def test_a_routed_order_may_have_ended_when_it_is_first_listed(db, fields, stage):
    route(db, A, 2)
    taken = export(3).model_copy(update=fields)
    sync(db, taken)
    assert (find_order(db, "A").stage, sync(db, taken).events) == (stage, 0)


def test_an_order_that_was_moved_away_is_not_brought_back(db):
    route(db, A, 2)
    sync(db, export(3, A))
    add_shops(db, [profile("b")])
    move_order(db, "A", "b", at(4), dry_run=False)
    summary = sync(db, export(5, A))
    assert (summary.events, read_workload(db, "a")) == (0, {})
    assert "moved to another shop" in summary.notes[0]


def test_a_job_that_leaves_the_export_does_not_make_the_others_look_done(db):
    gone = [job(f"G{k}", ("cut", 1), ("print", 1), ("bind", 1)) for k in range(6)]
    waiting = [listed(job(f"W{k}", ("cut", 2), ("bind", 3)), {1: 0.5}) for k in range(7)]
    sync(db, export(1, *gone, *waiting, shows_progress=True))
    sync(db, export(200, *waiting, shows_progress=True))
    forecast = load_forecast(db, read_live_shop(db, profile("a")), at(200))
    last = max(one.expected for one in forecast.deliveries().open_jobs.values())
    assert last == at(200 + 1.5 + 7 * 3)


def test_the_desk_of_a_replay_orders_as_of_the_export(db):
    sync(db, export(100, A, B))
    assert desk_time(db, at(300)) == at(100)
