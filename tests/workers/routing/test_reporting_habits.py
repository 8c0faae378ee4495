"""Shops that report badly, on a real Redis: what they are promised, and what ops is told."""

import pytest

from messages.decision_events import JobRouted
from shopmesh.operations.shops import close_jobs, read_passed_jobs
from tests.ledger import apply_all
from tests.week import Week
from workers.turnaround.service.tasks import keep_up


def three_jobs_a_day(week, days, never_closed=lambda number: False):
    """Each takes 2 hours, with no queue. Returns those whose completion is not reported."""
    ghosts = []
    for day in days:
        for number in range(3 * day, 3 * day + 3):
            name, hour = f"W{number:03}", 24 * day + 8 + 3 * (number % 3)
            week.alder.job_arrived(week.job(name, 2, at=hour))
            if never_closed(number):
                ghosts.append(name)
            else:
                week.alder.job_completed(name, at=week.at(hour + 2))
        if day % 10 == 9:
            apply_all(week.db)
            keep_up(week.db, "alder")
    return ghosts


def promised_hours(week, hour):
    week.route(week.job(f"O{hour}", 2, at=hour), at=hour)
    promised = week.told(JobRouted)[-1].data.promised
    week.desk.cancel(f"O{hour}", at=week.at(hour))
    return (promised - week.at(hour)).total_seconds() / 3600


def test_completions_that_never_come_lengthen_no_promise_and_are_listed(db):
    week = Week(db, shops=["alder"])
    ghosts = three_jobs_a_day(week, range(60), lambda number: number % 8 == 0)
    assert 2 <= promised_hours(week, 24 * 60) <= 3
    assert sorted(job for _, job in week.notices("forgotten_job")) == ghosts
    assert week.notices("reporting_habit") == [("alder", "never_closed")]
    assert week.status().reporting.never_closed == pytest.approx(1 / 8, abs=0.01)
    assert week.status().open_jobs == len(ghosts)

    passed = read_passed_jobs(db, "alder")
    assert [record.id for record in passed] == ghosts
    close_jobs(db, [("alder", record) for record in passed])
    three_jobs_a_day(week, range(60, 90))
    assert 2 <= promised_hours(week, 24 * 90) <= 3
    assert week.notices("forgotten_job") + week.notices("reporting_habit") == []


def test_a_report_on_a_job_that_was_taken_as_done_brings_it_back(db):
    week = Week(db, shops=["alder"])
    ghosts = three_jobs_a_day(week, range(12), lambda number: number % 8 == 0)
    assert week.quotes(2, now=300) == {"alder": pytest.approx(302, abs=0.3)}
    week.alder.step_started(ghosts[1], 1, "cut", at=week.at(300))
    assert week.quotes(2, now=300) == {"alder": pytest.approx(304, abs=0.6)}
    assert list(week.status().reporting.probably_done) == [ghosts[0], *ghosts[2:]]


def test_a_shop_that_uploads_at_night_is_taken_to_have_worked_since(db):
    week = Week(db, shops=["alder"])
    for day in range(5):
        morning, name = 24 * day + 8, f"O{day}"
        order = week.job(name, 4, at=morning)
        week.route(order, at=morning)
        at_five = week.quotes(1, now=morning + 9)["alder"] - (morning + 9)
        # Until the habit is known, the morning's order seems to be waiting still.
        assert at_five == pytest.approx(5 if day < 3 else 1, abs=0.3)
        week.route(week.job(f"late{day}", at=morning + 9, due=morning), at=morning + 9)
        week.alder.job_arrived(order)
        week.alder.job_completed(name, at=week.at(morning + 4))
    assert week.notices("reporting_habit") == [("alder", "sent_late")]
