"""What a shop's reports imply, and how it puts them right."""

from itertools import permutations

import pytest

from messages.shop_events import JobArrived, JobCompleted, JobReopened, StepCompleted, StepStarted
from tests.ledger import at, job
from workers.ledger.reads.orders import read_job
from workers.ledger.reads.shops import read_facts
from workers.ledger.records.memory import MemoryLedger

YEAR = 365 * 24


def report(hour, sequence=None, **data):
    return StepCompleted.new(at(hour), subject="J", data={"step": 1} | data, sequence=sequence)


def arrival(hour, *steps, **fields):
    return JobArrived.new(at(hour), subject="J", data=job("J", *steps, **fields).as_data())


def workload(works, *events):
    """On Redis, once every order of delivery has given the same record in memory."""
    works.alder.publish(events)
    found, _ = works.work()
    stored = read_job(works.db, "alder", "J")
    assert all(MemoryLedger(order * 2).jobs() == [stored] for order in permutations(events))
    return found


@pytest.mark.parametrize("before", [[], [report(7, quantity=7)]])
def test_a_step_that_is_wholly_done_implies_the_earlier_ones(works, before):
    arrived = arrival(0, ("saw", 10), ("weld", 2), ("pack", 1))
    assert workload(works, arrived, *before, report(12, step=2)) == {"pack": 1}


def test_part_of_a_later_step_implies_nothing(works):
    arrived = arrival(0, ("saw", 10), ("weld", 2))
    assert workload(works, arrived, report(12, step=2, quantity=1)) == {"saw": 10, "weld": 1}


@pytest.mark.parametrize(
    ("functions", "left"),
    [
        (["saw", "weld", "pack"], {"pack": 1}),
        (["weld", "saw", "pack"], {"pack": 1}),
        (["saw", "pack", "drill", "weld"], {"pack": 1}),
    ],
)
def test_a_step_stays_done_wherever_a_revision_puts_it(works, functions, left):
    first = arrival(0, ("saw", 1), ("drill", 1), ("weld", 1), ("pack", 1))
    second = arrival(4, *((function, 1) for function in functions), revision=2)
    assert workload(works, first, report(1), report(3, step=3), second) == left


@pytest.mark.parametrize(("hour", "left"), [(1, {"saw": 20}), (3, {})])
def test_a_report_counts_against_the_revision_in_force_at_its_time(works, hour, left):
    raised = arrival(2, ("saw", 30), revision=2)
    assert workload(works, arrival(0, ("saw", 10)), raised, report(hour)) == left


def test_a_job_that_was_completed_by_mistake_is_reopened(works):
    mistake, undoing = JobCompleted.new(at(1), subject="J"), JobReopened.new(at(2), subject="J")
    events = arrival(0, ("saw", 40)), mistake, undoing, report(5, quantity=5)
    assert workload(works, *events) == {"saw": 35}
    assert read_facts(works.db, ["alder"])[0].finished == 0
    works.alder.job_completed("J", at=at(40))
    works.settle()
    assert read_job(works.db, "alder", "J").job().completed == at(40)


@pytest.mark.parametrize(("wrong", "right"), [("9", "10"), (9, 10), ("b10", "b9"), (None, "1")])
def test_of_two_reports_with_one_time_the_higher_sequence_stands(works, wrong, right):
    reports = report(9, wrong, quantity=90), report(9, right, quantity=9)
    assert workload(works, arrival(0, ("saw", 100)), *reports) == {"saw": 91}


@pytest.mark.parametrize("error", [YEAR, -YEAR, 31 * 24 + 9])
def test_a_wrong_date_is_put_right_by_sending_the_report_again(works, error):
    starts = [StepStarted.new(at(h), subject="J", data={"step": 1}) for h in (error, 0)]
    reports = report(2 + error, quantity=2), report(2, quantity=2), report(5, quantity=5)
    assert workload(works, arrival(0, ("saw", 9)), *starts, *reports) == {"saw": 4}
    record = read_job(works.db, "alder", "J")
    assert (record.starts[1].time, record.last_heard) == (at(0), at(5))


def test_a_number_that_is_used_again_a_year_later_is_a_new_job(works):
    old = arrival(0, ("saw", 3)), report(3), JobCompleted.new(at(3), subject="J")
    assert workload(works, *old, arrival(YEAR, ("saw", 3))) == {"saw": 3}
    works.alder.job_completed("J", at=at(YEAR + 3))
    works.settle()
    assert read_facts(works.db, ["alder"])[0].finished == 2


def test_a_number_that_is_used_again_at_once_raises_a_notice(works):
    old = arrival(0, ("saw", 3)), JobCompleted.new(at(3), subject="J")
    assert workload(works, *old, arrival(30, ("weld", 8))) == {}
    assert works.notices() == [("id_clash", "alder", "J")]
    works.alder.job_reopened("J", at=at(31))
    assert (works.work(), works.notices()) == (({"weld": 8}, {}), [])


def test_a_pause_lasts_until_the_job_is_resumed(works):
    works.route(job("A", ("saw", 30)))
    works.alder.job_paused("A", reason="proof", until=at(73), at=at(1))
    assert dict(works.order().paused) == {"since": at(1), "until": at(73), "reason": "proof"}
    works.alder.job_resumed("A", at=at(70))
    assert (works.order().paused, works.work()) == (None, ({"saw": 30}, {}))
    assert [pause[:2] for pause in read_job(works.db, "alder", "A").pauses] == [(at(1), at(70))]
