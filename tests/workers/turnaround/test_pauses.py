"""Paused and reopened jobs. The binder does a unit an hour."""

import pytest

from messages.shop_events import (
    JobCompleted,
    JobPaused,
    JobReopened,
    JobResumed,
    StepCompleted,
    StepStarted,
)
from tests.workers.turnaround import shops
from tests.workers.turnaround.shops import arrived, event, hours, job, minute, order, profile, work
from tests.workers.turnaround.test_real_work import times
from workers.turnaround.forecast import ShopForecast
from workers.turnaround.learning.learner import Learner
from workers.turnaround.model.speeds import learn_speeds

KINDS = (*shops.ALL_EVENTS, JobPaused, JobResumed, JobReopened)
LONG_JOB = arrived(job("A", bind=30))
BEGUN = event(StepStarted, "A", 0, step=1, machine="b")
either_way = pytest.mark.parametrize("start", [[], [BEGUN]])


def forecast_at(hour, *events):
    return ShopForecast(shops.live(events, KINDS), hours(hour))


@either_way
def test_a_paused_job_keeps_what_was_done_and_frees_its_machine_until_its_time(start):
    forecast = forecast_at(12, LONG_JOB, *start, event(JobPaused, "A", 10, until=hours(80)))
    assert times(forecast, job("J", bind=4)) == [100, 16]
    assert times(forecast, of="promised") == [100 + 0.45 * 20]


@either_way
def test_a_pause_with_no_end_lasts_three_days_from_now(start):
    assert times(forecast_at(200, LONG_JOB, *start, event(JobPaused, "A", 10))) == [200 + 72 + 20]


@either_way
def test_work_goes_on_after_each_pause(start):
    first = event(JobPaused, "A", 10), event(JobResumed, "A", 50)
    second = event(JobPaused, "A", 55, until=hours(70))
    assert times(forecast_at(72, LONG_JOB, *start, *first, second)) == [70 + 15]


@pytest.mark.parametrize("reports", [[], [event(StepCompleted, "A", 2, step=1)]])
@pytest.mark.parametrize(("until", "done"), [(60, 105), (150, 153)])
def test_a_vendor_goes_on_during_a_pause(reports, until, done):
    plated = order("A", work("bind", 2), {"function": "plate", "lead_hours": 100}, work("pack", 3))
    pause = event(JobPaused, "A", 10, until=hours(until))
    assert times(forecast_at(20, arrived(plated), *reports, pause)) == [done]


def test_pauses_do_not_teach_that_the_shop_is_slow():
    events = []
    for k in range(60):
        name, hour = f"J{k:02}", 20 * k
        events += [
            arrived(job(name, hour, bind=4)),
            event(JobCompleted, name, hour + 4 + 9 * (k % 3 > 0)),
        ]
        if k % 3:
            events += [event(JobPaused, name, hour + 1), event(JobResumed, name, hour + 10)]
    history, learner = shops.history(events, KINDS), Learner(profile())
    assert learn_speeds(profile(), history, minute(1_200))[0].pace == pytest.approx(1, abs=0.02)
    learner.review(history, minute(1_200), 60)
    assert [entry.completed - entry.arrival for entry in learner.journal] == [4 * 60] * 20
    assert learner.train(history, minute(1_200), 60, "request").jobs == 20


def test_a_completion_that_is_undone_is_unlearned():
    events, learner = [arrived(job("A", bind=40)), event(JobCompleted, "A", 1)], Learner(profile())
    learner.review(shops.history(events, KINDS), minute(1.5), 1)
    assert [entry.completed for entry in learner.journal] == [minute(1)]
    events += [event(JobReopened, "A", 2), event(StepCompleted, "A", 5, step=1, quantity=5)]
    learner.review(shops.history(events, KINDS), minute(5), 0)
    assert learner.journal == []
    assert times(forecast_at(5, *events)) == [40]


def test_a_step_that_a_later_report_proves_done_takes_no_time():
    events = arrived(job("A", print=10, bind=2, pack=1)), event(StepCompleted, "A", 3, step=2)
    assert times(forecast_at(3, *events)) == [4]
