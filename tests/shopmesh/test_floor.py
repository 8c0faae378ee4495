"""What a foreman's taps do, and the order of a shop's queue."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from messages.errors import InputError, UnavailableError
from messages.product import Product
from shopmesh.operations.floor import taps
from shopmesh.operations.floor.board import lay_out_board
from shopmesh.operations.floor.deeds import deeds_for
from shopmesh.operations.floor.plan import make_plan
from shopmesh.operations.floor.queue import list_queue, read_queue
from shopmesh.operations.products import register_products
from tests.ledger import at, job
from tests.taps import Foreman
from tests.workers.lifecycle.conftest import Works

ALL = {"saw": 3, "weld": 2}


@pytest.fixture
def works(db):
    works = Works(db)
    works.route(job("A", ("saw", 3), ("weld", 2), due=at(90)))
    return works


@pytest.fixture
def foreman(works):
    return Foreman(works.db, "alder")


def reports(works):
    return works.db.redis.xlen(works.db.keys.shop("alder"))


def test_taps_take_an_order_to_its_end_and_undoing_takes_it_all_the_way_back(works, foreman):
    day = [
        ("arrive", {}, "waiting", ALL),
        ("start", {"machine": "saw"}, "running", ALL),
        ("part", {"units": 1}, "running", {"saw": 2, "weld": 2}),
        ("pause", {"reason": "no blade", "hours": 4}, "paused", {"saw": 2, "weld": 2}),
        ("resume", {}, "running", {"saw": 2, "weld": 2}),
        ("done", {}, "waiting", {"weld": 2}),
        ("done", {}, "completed", {}),
    ]
    for deed, fields, stage, left in day:
        assert foreman.tap(deed, **fields).is_applied
        assert (foreman.job("A").stage, works.work()[0]) == (stage, left), deed
    assert works.order().stage == "completed"
    for *_, stage, left in reversed(day):
        assert (foreman.job("A").stage, works.work()[0]) == (stage, left)
        foreman.tap("undo")
    assert (works.order().stage, works.work()) == ("routed", ({}, ALL))
    assert foreman.job("A").last_report is None
    assert not works.notices()


def test_a_tap_counts_once_even_when_it_comes_again_after_its_undoing(works, foreman):
    foreman.tap("arrive")
    done = foreman.button("done", "A")
    undoing = foreman.press(done).undoing
    assert foreman.press(done).undoing == undoing
    assert (reports(works), works.work()[0]) == (2, {"weld": 2})
    for tap in (undoing, undoing, done):
        foreman.press(tap)
    assert (reports(works), works.work()[0]) == (3, ALL)


def test_of_taps_at_one_moment_on_one_job_only_one_counts(system):
    system.start("ledger")
    works = Works(system.db)
    works.alder.job_arrived(job("A", ("saw", 3), ("weld", 2)))
    system.settle()
    foreman = Foreman(works.db, "alder")
    rivals = [foreman.button("part", "A", units=k / 4) for k in range(1, 9)]
    with ThreadPoolExecutor(8) as threads:
        sent = [threads.submit(taps.take_tap, works.db, foreman.profile, tap) for tap in rivals]
    assert sum(isinstance(one.exception(), InputError) for one in sent) == 7
    assert reports(works) == 2


def test_a_tap_from_an_old_page_changes_nothing(works, foreman):
    foreman.tap("arrive")
    done = foreman.button("done", "A")
    works.alder.step_completed("A", 1, at=at(1))
    with pytest.raises(InputError, match="newer word on A"):
        foreman.press(done)
    assert works.work()[0] == {"weld": 2}


def test_with_no_ledger_a_tap_is_not_judged_by_an_old_state(works, foreman):
    arrive = foreman.button("arrive", "A")
    works.alder.job_refused("A", at=at(1))
    with pytest.raises(UnavailableError, match="no ledger worker"):
        taps.take_tap(works.db, foreman.profile, arrive)
    assert reports(works) == 1


def test_a_count_leaves_a_broken_machine_down_and_no_step_starts_on_it(works, foreman):
    foreman.tap("arrive")
    foreman.tap("start", machine="saw")
    foreman.tap("down", "saw", hours=4)
    foreman.tap("down", "weld")
    foreman.tap("part", units=2)
    foreman.tap("done")
    until = foreman.machine("saw").until
    assert abs(until - at(4)) < timedelta(seconds=1)
    with pytest.raises(InputError, match="weld is down"):
        foreman.tap("start", machine="weld")
    undoing = foreman.tap("up", "saw").undoing
    assert not foreman.machine("saw").is_down
    foreman.press(undoing)
    assert abs(foreman.machine("saw").until - until) < timedelta(seconds=1)


@pytest.mark.parametrize(
    ("deed", "fields", "cause"),
    [
        ("part", {"units": 4}, "from 0 to 3"),
        ("part", {}, "from 0 to 3"),
        ("start", {"machine": "weld"}, "weld does not do saw"),
        ("resume", {}, "cannot be reported"),
        ("walk_in", {"job": job("A", ("saw", 1)).as_data()}, "is taken"),
    ],
)
def test_a_tap_that_makes_no_sense_says_why(works, foreman, deed, fields, cause):
    foreman.tap("arrive")
    with pytest.raises(InputError, match=cause):
        foreman.tap(deed, **fields)
    assert reports(works) == 1


def test_a_refused_order_moves_and_cannot_be_taken_back(works, foreman):
    assert foreman.tap("refuse", reason="no steel").undoing is None
    assert works.order().shop == "birch"
    gone = foreman.job("A")
    assert (gone.stage, deeds_for(gone), gone.last_report) == ("gone", (), None)


def test_an_order_that_the_desk_cancels_is_to_be_stopped(works, foreman):
    foreman.tap("arrive")
    works.desk.cancel("A", at=at(1))
    assert foreman.job("A").stage == "withdrawn"
    foreman.tap("cancel")
    assert works.work() == ({}, {})


def test_a_walk_in_has_this_shops_steps_of_its_product_and_its_undoing_frees_its_number(
    works, foreman
):
    steps = {name: [{"function": name, "quantity": 2}] for name in ("saw", "drill")}
    gate = Product(id="gate", steps=steps["saw"], steps_by_shop={"alder": steps["drill"]})
    register_products(works.db, [gate])
    receipt = foreman.tap("walk_in", "W", job={"product": "gate", "quantity": 3})
    assert works.work()[0] == {"drill": 6}
    assert foreman.press(receipt.undoing).is_applied
    foreman.tap("walk_in", "W", job={"steps": steps["saw"]})
    assert works.work()[0] == {"saw": 2}
    with pytest.raises(InputError, match="no machine of alder does 'paint'"):
        foreman.tap("walk_in", "X", job=job("X", ("paint", 1)).as_data())


def test_taps_are_dated_in_a_replays_own_time_and_else_now(works, foreman):
    foreman.tap("arrive")
    assert foreman.job("A").record.arrival - at(0) < timedelta(seconds=1)
    now = datetime.now(UTC)
    for name in "VW":
        works.alder.job_arrived(job(name, ("saw", 1), arrival=now - timedelta(hours=5)))
    works.alder.machine_up("saw", at=now - timedelta(hours=1))
    foreman.tap("done", "W")
    assert foreman.job("W").record.completed >= now


def test_the_queue_follows_priority_and_names_each_jobs_next_step(db):
    works = Works(db)
    for one in (
        job("begun", ("saw", 2), ("weld", 1)),
        job("usual", ("saw", 1)),
        job("rush", ("saw", 3), priority=1),
        job("second", ("drill", 1), ("pack", 1)),
    ):
        works.alder.job_arrived(one)
    works.alder.step_started("begun", 1, machine="saw", at=at(0))
    works.alder.step_completed("second", 1, at=at(0))
    works.settle()
    assert [(e.job, e.step, e.machine, e.start, e.expected) for e in list_queue(db, "alder")] == [
        ("begun", 1, "saw", at(0), at(3)),
        ("second", 2, "pack", at(0), at(1)),
        ("rush", 1, "saw", at(2), at(5)),
        ("usual", 1, "saw", at(5), at(6)),
    ]
    profile = Foreman(db, "alder").profile
    plan = make_plan(db, profile)
    weld = lay_out_board(read_queue(db, profile, plan), plan).stations["weld"]
    assert (weld.turns, weld.later) == ([], [("begun", 2, at(2))])
