"""Machines that are down, up again, or to be stopped."""

import pytest

from messages.shop_events import MachineDown, MachineUp
from tests.week import Week


@pytest.fixture
def week(db):
    return Week(db, shops=["alder"])


@pytest.mark.parametrize("work_comes_first", [False, True])
def test_work_on_a_machine_shows_that_it_is_up(week, work_comes_first):
    week.alder.job_arrived(week.job("W"))
    reports = [
        lambda: week.alder.machine_down("cut", at=week.at(1)),
        lambda: week.alder.step_completed("W", 1, machine="cut", at=week.at(5)),
    ]
    for report in reports[:: -1 if work_comes_first else 1]:
        report()
        week.work()
    assert (week.status().machines_down, week.quotes()) == ([], {"alder": 6})


def test_units_reported_at_the_breakdown_leave_the_machine_down(week):
    week.alder.job_arrived(week.job("W", 9))
    week.alder.machine_down("cut", at=week.at(1))
    week.alder.step_completed("W", 1, quantity=1, machine="cut", at=week.at(1))
    assert week.status().machines_down == ["cut"]


def test_a_stop_that_is_announced_blocks_only_its_hours(week):
    week.alder.machine_down("cut", start=week.at(96), until=week.at(100), at=week.at(0))
    week.alder.machine_up("cut", at=week.at(1))
    assert week.status().machines_down == []
    assert [week.quotes(2, now)["alder"] for now in (1, 97, 101)] == [3, 102, 103]
    assert week.quotes(100, 1) == {"alder": 105}
    week.alder.machine_up("bind", at=week.at(97))
    assert week.status().machines_down == ["cut"]
    week.alder.machine_up("cut", at=week.at(98))
    assert week.quotes(2) == {"alder": 100}


def test_an_announced_stop_neither_ends_a_breakdown_nor_outlives_being_called_off(week):
    week.alder.machine_down("cut", until=week.at(10), at=week.at(0))
    for hour, until in [(1, 100), (2, 96)]:
        week.alder.machine_down("cut", start=week.at(96), until=week.at(until), at=week.at(hour))
    assert week.quotes(100) == {"alder": 110}


def test_of_two_words_with_one_time_the_higher_sequence_stands(week):
    words = [(MachineDown, "10"), (MachineUp, "9")]
    week.alder.publish(kind.new(week.at(1), subject="cut", sequence=n) for kind, n in words)
    assert week.status().machines_down == ["cut"]


def test_a_word_with_a_wrong_date_does_not_outrank_those_that_follow(week):
    week.alder.machine_up("cut", at=week.at(0))
    week.alder.machine_down("cut", at=week.at(9000))
    assert week.status().machines_down == ["cut"]
    week.alder.machine_up("cut", at=week.at(2))
    assert week.status().machines_down == []
