from functools import cache

import numpy as np
import pytest

from messages.errors import InputError
from messages.shop_events import JobCancelled
from shopmesh.studies.backtest.forecasts import Backtest
from shopmesh.studies.backtest.scores import score
from shopsim.calendars import calendar_of
from tests.workers.turnaround import shops
from tests.workers.turnaround.shops import STEP_EVENTS, demand, minute, played, profile
from workers.turnaround.floor.history import History
from workers.turnaround.floor.opening_hours import guess_calendar
from workers.turnaround.floor.rows import rows_of
from workers.turnaround.learning.learner import Learner
from workers.turnaround.learning.schedule import LearningProgress, Schedule
from workers.turnaround.learning.scoring import SCORED_CHANCES, score_trial
from workers.turnaround.model.speeds import learn_speeds
from workers.turnaround.model.stored import dump_model, open_model


def scored(history, shop, hour, method="default", retrain_jobs=0):
    """The mean error in hours, and the share of promises kept."""
    backtest = Backtest(history, shop, minute(hour), retrain_jobs)
    expected, promised = backtest.forecasts(method)
    actual = history.jobs.left[backtest.tested]
    return np.abs(actual - expected).mean() / 60, (actual <= promised).mean()


@pytest.mark.parametrize("kinds", [shops.JOB_EVENTS, STEP_EVENTS])
@pytest.mark.parametrize("rule", ["fifo", "edd", "spt"])
def test_the_true_speed_and_rule_are_learned(rule, kinds):
    speeds, _ = learn_speeds(profile(), shops.history(shops.usual_events(rule), kinds), minute(480))
    assert speeds.dispatch == rule
    assert speeds.paces["bind"] == pytest.approx(1.3, abs=0.06)
    assert speeds.paces["print"] == pytest.approx(1, abs=0.06 if kinds == STEP_EVENTS else 0.2)


def test_the_default_beats_the_baselines_and_keeps_its_promises():
    history = shops.history(shops.usual_events("edd", 1_200))
    error, kept = scored(history, profile(), 500)
    assert error < 0.75 * min(
        scored(history, profile(), 500, m)[0] for m in ("forecast", "paper", "boosting")
    )
    assert 0.86 < kept < 0.94


def test_step_events_make_it_better():
    events = played(profile((1, 1.4, 1), variability=0.4), demand(800))
    job_level, _ = scored(shops.history(events), profile(), 300)
    assert scored(shops.history(events, STEP_EVENTS), profile(), 300)[0] < job_level


@cache
def flood():
    """The usual load, then for four days three times as much."""
    jobs = demand(480) + demand(288, 1, first_hour=480, in_batch=24, name="K")
    return played(profile((1, 1.3, 1), variability=0.15), jobs)


@pytest.mark.parametrize(("shop", "share"), [(profile(), 0.2), (None, 0.7)])
def test_it_holds_up_under_a_load_heavier_than_any_it_has_seen(shop, share):
    history = shops.history(flood())
    assert scored(history, shop, 480)[0] < share * scored(history, shop, 480, "boosting")[0]


def test_with_no_profile_it_beats_the_median():
    history = shops.history(shops.usual_events("fifo", 1_200))
    error, kept = scored(history, None, 700)
    assert error < 0.85 * scored(history, None, 700, "median")[0]
    assert 0.85 < kept < 0.95


def test_a_shop_that_slows_down_is_noticed_and_its_promises_recover():
    before = played(profile((1, 0.8, 1), variability=0.15), demand(480))
    after = played(
        profile((1.3, 1.3, 1), variability=0.15), demand(800, 1, first_hour=490, name="K")
    )
    history = shops.history(before + after)
    backtest = Backtest(history, profile(), minute(300), retrain_jobs=400)
    _, promised = backtest.forecasts("default")
    assert "drift" in [card.cause for card in backtest.cards if card.promoted]
    assert backtest.cards[-1].pace == pytest.approx(1.3, abs=0.1)
    assert 0.85 < (history.jobs.left[backtest.tested] <= promised)[-500:].mean() < 0.97


def test_no_model_takes_over_where_the_bare_forecast_is_exact_and_promises_tighten():
    jobs = [shops.job(f"J{k:03}", arrival=3 * k, print=1, bind=1 + k % 3 / 4) for k in range(150)]
    events, learner = played(profile(), jobs), Learner(profile())
    for hour in range(0, 450, 30):
        learner.update(shops.records(events, until=shops.hours(hour)), shops.hours(hour))
    assert learner.trainings > 1
    assert learner.model is None
    assert 0 < learner.calibration.promised < 0.01


def test_a_candidate_that_does_not_beat_the_current_model_stays_out():
    history, learner = shops.history(shops.usual_events()), Learner(profile())
    first = learner.train(history, minute(200), 200, "request")
    model = learner.model
    assert first.promoted
    assert first.scores.error_hours < first.scores.forecast_error_hours
    again = learner.train(history, minute(200), 200, "request")
    assert again.scores.error_hours > 0.99 * again.scores.current_error_hours
    assert not again.promoted
    assert learner.model is model


def test_a_cancelled_job_and_one_that_ends_before_it_arrives_are_no_examples():
    events = [shops.arrived(shops.job(name, arrival=5, bind=1)) for name in "ABC"]
    events += [
        shops.event(shops.JobCompleted, name, hour)
        for name, hour in zip("ABC", (6, 7, 4), strict=True)
    ]
    events.append(shops.event(JobCancelled, "B", 8))
    found = shops.records(events, (*shops.JOB_EVENTS, JobCancelled))
    history = History.of([row for record in found for row in rows_of(record)], None)
    assert history.is_example.tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("progress", "finished", "hour", "cause"),
    [
        (LearningProgress(), 19, 0, None),
        (LearningProgress(), 20, 0, "first"),
        (LearningProgress(trained_at=0, trained_jobs=40), 59, 1, None),
        (LearningProgress(trained_at=0, trained_jobs=40), 60, 1, "completions"),
        (LearningProgress(trained_at=0, trained_jobs=900), 999, 1, None),
        (LearningProgress(trained_at=0, trained_jobs=900), 1000, 1, "completions"),
        (LearningProgress(trained_at=0, trained_jobs=900), 901, 24, "schedule"),
        (LearningProgress(trained_at=0, trained_jobs=900), 900, 99, None),
        (LearningProgress(trained_at=0, trained_jobs=900, drifting=True), 930, 1, "drift"),
    ],
)
def test_what_starts_a_training(progress, finished, hour, cause):
    assert Schedule(100, 24).cause(progress, finished, 60 * hour) == cause
    assert Schedule(0, 0).cause(progress, finished, 60 * hour) is None


def test_with_no_profile_the_closed_hours_are_guessed_from_the_completions():
    days = [{"days": ["mon", "tue", "wed", "thu", "fri"], "start": "08:00", "end": "16:00"}]
    truth = calendar_of(profile(shifts=days))
    first = truth.working(minute(0))
    completions = truth.clock(first + np.random.default_rng(0).uniform(0, 20_000, 500))
    week = minute(0) + 60 * np.arange(169.0)
    guessed = guess_calendar(completions)
    assert np.diff(guessed.working(week)) == pytest.approx(np.diff(truth.working(week)))
    assert np.diff(guess_calendar(completions[:5]).working(week)) == pytest.approx(60)


def test_when_one_machine_has_changed_its_older_jobs_are_set_aside():
    before = played(profile((1, 1.1, 1), variability=0.15), demand(900))
    after = played(
        profile((0.9, 1.4, 1), variability=0.15), demand(320, 1, first_hour=920, name="K")
    )
    speeds, since = learn_speeds(profile(), shops.history(before + after), minute(1_240))
    assert speeds.paces["bind"] == pytest.approx(1.4, abs=0.06)
    assert since > minute(900)


def unexplained(count, seed=0):
    """One job an hour, with no queue. One customer's take ten times as long, and some never end."""
    random, events = np.random.default_rng(seed), []
    for k in range(count):
        customer = f"C{random.integers(4)}"
        job = shops.job(f"J{k:04}", arrival=k, bind=1)
        events.append(shops.arrived(job.model_copy(update={"attributes": {"customer": customer}})))
        took = random.lognormal(0, 0.5) * (30 if customer == "C0" else 3)
        if random.random() > 0.03:
            events.append(shops.event(shops.JobCompleted, job.id, k + took))
    return shops.history(sorted(events, key=lambda event: event.time))


def test_with_no_profile_it_learns_from_attributes_and_its_promises_stay_sensible():
    history = unexplained(700)
    backtest = Backtest(history, None, minute(500), 100)
    ours, median = (score(backtest, *backtest.forecasts(name)) for name in ("default", "median"))
    assert ours.error_hours < 0.6 * median.error_hours
    assert ours.pinball_hours < 0.8 * median.pinball_hours
    assert 0.85 < ours.promises_kept < 0.97
    assert ours.median_promise_hours < median.median_promise_hours
    assert all(card.promoted for card in backtest.cards)


def test_a_panel_and_its_attributes_are_stored_whole():
    history, learner = unexplained(300), Learner(None)
    learner.train(history, minute(300), 300, "request")
    assert learner.model.panel
    assert list(learner.model.levels.of_code) == ["customer"]
    model, fault = open_model(dump_model(learner.model, profile()).encode(), profile())
    assert (model.model_dump(), fault) == (learner.model.model_dump(), None)


def test_a_uselessly_long_promise_scores_worse_than_a_fair_one():
    took = 60 * np.arange(1.0, 101)
    fair = np.quantile(took, SCORED_CHANCES)[:, None]
    long = fair * np.where(SCORED_CHANCES > 0.8, 50, 1)[:, None]
    assert score_trial(long, took).error_hours == score_trial(fair, took).error_hours == 25
    assert score_trial(long, took).score_hours > 5 * score_trial(fair, took).score_hours


def test_a_backtest_that_cannot_try_a_model_says_what_it_lacks():
    jobs = [shops.job(f"J{k:02}", arrival=0 if k < 40 else 90, bind=1) for k in range(41)]
    with pytest.raises(InputError, match=r"40 had finished, but .* arrived after 8 others"):
        Backtest(shops.history(played(profile(), jobs)), None, minute(80), 0).forecasts("default")
