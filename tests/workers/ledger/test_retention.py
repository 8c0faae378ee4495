import pytest

from messages.client import DispatcherClient
from messages.decision_events import ReservationExpired
from tests.ledger import apply_all, at, job
from tests.system import read_stream
from tests.workers.routing.test_commit import Enterprise
from workers.ledger.apply.consumer import Consumer
from workers.ledger.apply.reservations import stays_at_shop
from workers.ledger.apply.retention import enforce_retention
from workers.ledger.keys import keys_of
from workers.ledger.reads.jobs import read_stale_jobs
from workers.ledger.reads.lag import lag
from workers.ledger.reads.orders import read_order, read_progress
from workers.ledger.reads.shops import read_facts, read_jobs, read_workload
from workers.runtime.notices import read_notices
from workers.runtime.transaction import Transaction


@pytest.fixture
def db(open_db):
    return open_db(keep_events=10, keep_jobs=2, keep_decisions=3)


def finish_jobs(db, shop, hours):
    for hour in hours:
        shop.job_arrived(job(f"J{hour}", arrival=at(hour)))
        shop.job_completed(f"J{hour}", at=at(hour + 0.5))
        apply_all(db)
        enforce_retention(db)


def test_the_latest_jobs_are_kept_and_all_are_counted(db, shop):
    shop.job_arrived(job("open", arrival=at(0)))
    finish_jobs(db, shop, range(1, 6))
    assert [record.id for record in read_jobs(db, "a")] == ["open", "J4", "J5"]
    assert read_facts(db, ["a"])[0].finished == 5


def test_a_repeat_does_not_revive_a_job_that_has_left_the_history(db, shop):
    finish_jobs(db, shop, range(5))
    shop.job_arrived(job("J0", arrival=at(0)))
    apply_all(db)
    assert read_workload(db, "a") == {}
    assert read_stream(db, db.keys.rejected) == []


def test_a_repeat_older_than_even_the_ids_is_rejected(db, shop):
    finish_jobs(db, shop, range(40))
    shop.job_arrived(job("J0", arrival=at(0)))
    apply_all(db)
    assert read_workload(db, "a") == {}
    assert "older than the retention" in read_stream(db, db.keys.rejected)[0].data.detail
    assert db.redis.zcard(keys_of(db).retired_jobs("a")) <= 21


def test_an_old_job_that_is_still_open_can_still_finish(db, shop):
    shop.job_arrived(job("slow", arrival=at(0)))
    finish_jobs(db, shop, range(1, 40))
    shop.job_completed("slow", at=at(1))
    apply_all(db)
    assert read_workload(db, "a") == {}


def test_unapplied_events_are_never_trimmed(db, shop):
    for number in range(50):
        shop.job_arrived(job(f"J{number}"))
    enforce_retention(db)
    assert db.redis.xlen(db.keys.shop("a")) == 50


def test_decisions_are_trimmed_only_as_far_as_every_group_has_acknowledged(db):
    for number in range(10):
        event = ReservationExpired.new(at(0), subject=f"J{number}", data={"shop": "a"})
        db.redis.xadd(db.keys.decisions, {"event": event.to_json()})
    dispatcher = DispatcherClient(db.redis, prefix=db.keys.prefix)
    deliveries = dispatcher.read()
    dispatcher.acknowledge(*deliveries[:4], *deliveries[5:])
    enforce_retention(db)
    assert read_stream(db, db.keys.decisions)[0].subject == "J4"
    dispatcher.acknowledge(deliveries[4])
    enforce_retention(db)
    assert [event.subject for event in read_stream(db, db.keys.decisions)] == ["J7", "J8", "J9"]


def test_orders_that_await_their_decision_are_never_forgotten(db, desk):
    desk.place([job(f"O{hour}", arrival=at(hour)) for hour in range(8)])
    apply_all(db)
    enforce_retention(db)
    assert read_order(db, "O0") is not None


def test_a_job_is_stale_by_its_shops_own_clock(db, shop):
    shop.job_arrived(job("lost", arrival=at(0)))
    shop.job_arrived(job("busy", arrival=at(0)))
    shop.step_started("busy", 1, at=at(24 * 29))
    apply_all(db)
    assert read_stale_jobs(db, "a") == []
    shop.step_completed("busy", 1, at=at(24 * 31))
    apply_all(db)
    assert [record.id for record in read_stale_jobs(db, "a")] == ["lost"]


@pytest.mark.parametrize("stage", ["cancelled", "completed"])
def test_an_order_keeps_its_stage_when_its_job_has_left_the_history(db, shop, stage):
    Enterprise(db).route(job("O1"))
    shop.job_arrived(job("O1"))
    getattr(shop, f"job_{stage}")("O1", at=at(0.5))
    finish_jobs(db, shop, range(1, 30))
    assert "O1" not in [record.id for record in read_jobs(db, "a")]
    progress = read_progress(db, "O1")
    assert (progress.stage, getattr(progress.dates, stage)) == (stage, at(0.5))
    # A completed one cannot be moved, and made again.
    assert stays_at_shop(Transaction(db), progress.order) == (stage == "completed")


def test_a_forgotten_revision_is_not_decided_again_after_a_later_one(db):
    enterprise = Enterprise(db)
    for hour in range(4):
        enterprise.route(job(f"O{hour}", arrival=at(hour)), hour=hour)
    enterprise.route(hour=200)  # their reservations run out
    enforce_retention(db)
    assert read_order(db, "O0") is None
    enterprise.route(job("O0", arrival=at(201), revision=2), hour=201)
    enterprise.route(job("O0", arrival=at(0)), hour=202)
    assert ("job.declined", "O0") not in enterprise.told()
    assert "older than the retention" in read_stream(db, db.keys.rejected)[0].data.detail


@pytest.mark.parametrize("was_read", [False, True])
def test_events_that_a_publisher_trims_away_are_told_of_and_leave_no_lag(db, shop, was_read):
    stream = db.keys.shop("a")
    shop.job_arrived(job("first"))
    apply_all(db)
    for number in range(5):
        shop.job_arrived(job(f"J{number}"))
    if was_read:
        db.redis.xreadgroup("ledger", "dead", {stream: ">"})
    db.redis.xtrim(stream, maxlen=2, approximate=False)
    Consumer(db, "next").apply_abandoned(idle_seconds=0)
    apply_all(db)
    assert [(n.data.kind, n.data.shop) for n in read_notices(db)] == [("lost_events", "a")]
    assert (lag(db), read_workload(db, "a")) == (0, {"cut": 3})


def test_the_ledgers_own_trimming_is_no_gap(db, shop):
    for round_ in range(3):
        for number in range(50):
            shop.job_arrived(job(f"J{round_}-{number}"))
        enforce_retention(db)
        apply_all(db)
    assert db.redis.xlen(db.keys.shop("a")) < 150
    assert read_notices(db) == []
