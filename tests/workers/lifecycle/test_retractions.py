"""A retracted report counts as never sent."""

import pytest

from messages.shop_events import (
    JobArrived,
    JobCancelled,
    JobCompleted,
    JobPaused,
    JobRefused,
    ReportRetracted,
    StepCompleted,
    StepStarted,
)
from tests.ledger import at, job
from workers.ledger.apply.redating import set_time
from workers.ledger.reads.orders import read_job

ORDER = job("A", ("saw", 3), ("weld", 2), due=at(90), shops=["alder"])
ALL = {"saw": 3, "weld": 2}


def retraction(hour, reported, job_id="A"):
    return ReportRetracted.new(at(hour), subject=job_id, data={"reported": at(reported)})


@pytest.mark.parametrize(
    ("kind", "data"),
    [
        (JobArrived, {}),
        (StepStarted, {"data": {"step": 1}}),
        (StepCompleted, {"data": {"step": 2}}),
        *((kind, {}) for kind in (JobPaused, JobCompleted, JobCancelled, JobRefused)),
    ],
)
def test_an_order_is_on_its_way_again(works, kind, data):
    works.route(ORDER)
    mistake = kind.new(at(1), subject="A", **data)
    works.alder.publish([mistake])
    assert works.order().stage != "routed"
    works.alder.publish([retraction(2, reported=1), mistake])
    assert (works.order().stage, works.work()) == ("routed", ({}, ALL))
    assert not read_job(works.db, "alder", "A").has_begun
    assert not works.notices()


def test_a_walk_in_leaves_nothing_and_frees_its_number(works):
    works.alder.job_arrived(job("W", ("saw", 9), arrival=at(1)))
    works.alder.publish([retraction(2, 1, "W")])
    assert works.work() == ({}, {})
    works.alder.job_arrived(job("W", ("weld", 1), arrival=at(3)))
    assert works.work() == ({"weld": 1}, {})
    assert not works.db.redis.xlen(works.db.keys.rejected)


def test_a_refused_order_that_has_moved_stays_moved(works):
    works.route(ORDER.model_copy(update={"shops": None}))
    works.alder.job_refused("A", at=at(1))
    assert works.order().shop == "birch"
    works.alder.publish([retraction(2, reported=1)])
    assert (works.work("alder"), works.work("birch")) == (({}, {}), ({}, ALL))


def test_setting_the_clock_back_takes_back_no_other_report(works):
    works.alder.job_arrived(job("A", ("saw", 3), arrival=at(5)))
    works.alder.job_completed("A", at=at(6))
    works.alder.publish([retraction(7, reported=6)])
    works.settle()
    set_time(works.db, at(4))
    assert works.work() == ({"saw": 3}, {})
