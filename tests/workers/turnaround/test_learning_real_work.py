"""What is learned of a shop whose stated hours run short, and whose vendors keep their own time."""

import numpy as np
import pytest

from shopmesh.studies.backtest.forecasts import Backtest
from shopsim.calendars import calendar_of
from tests.workers.turnaround import shops
from tests.workers.turnaround.shops import (
    JOB_EVENTS,
    STEP_EVENTS,
    hours,
    minute,
    order,
    profile,
    real_work_events,
    work,
)
from workers.turnaround.floor.arrivals import expected_walk_ins
from workers.turnaround.forecast import ShopForecast
from workers.turnaround.model.model import Model
from workers.turnaround.model.speeds import Speeds, learn_speeds


@pytest.mark.parametrize("kinds", [JOB_EVENTS, STEP_EVENTS])
@pytest.mark.parametrize("vendor_pace", [0.8, 1, 1.3])
def test_short_hours_and_a_vendors_pace_are_told_apart(vendor_pace, kinds):
    history = shops.history(real_work_events(400, vendor_pace), kinds)
    speeds, _ = learn_speeds(profile(), history, minute(1_600))
    assert speeds.pace == pytest.approx(1.25, abs=0.07)
    assert speeds.vendors.of("plate") == pytest.approx(vendor_pace, abs=0.07)


@pytest.mark.parametrize("kinds", [JOB_EVENTS, STEP_EVENTS])
def test_promises_are_kept_with_a_late_vendor_and_without_one(kinds):
    history = shops.history(real_work_events(900, 1.3), kinds)
    backtest = Backtest(history, profile(), minute(1_200), retrain_jobs=0)
    expected, promised = backtest.forecasts("default")
    actual, tested = history.jobs.left[backtest.tested], history.take(backtest.tested)
    plated = np.bincount(tested.job_of_step, tested.steps.lead_minutes) > 0
    assert 0.86 < (actual <= promised).mean() < 0.94
    assert all(0.82 < (actual <= promised)[part].mean() < 0.97 for part in (plated, ~plated))
    # The plater strays by a fifth around 125 hours, so even a perfect forecast is 20 hours off.
    assert np.abs(actual - expected)[plated].mean() < 23 * 60
    assert np.abs(actual - expected)[~plated].mean() < 1.5 * 60
    # A wait of days for material, with hours of work, is promised within hours.
    held = ~plated & (tested.terms.release_clock > tested.jobs.arrival + 48 * 60)
    assert np.median((promised - expected)[held]) < 6 * 60


def test_with_no_profile_releases_and_vendors_are_added_to_the_usual_time():
    history = shops.history(real_work_events(400, 1))
    backtest = Backtest(history, None, minute(1_000), retrain_jobs=0)
    actual = history.jobs.left[backtest.tested]
    errors = [np.abs(actual - backtest.forecasts(m).expected).mean() for m in ("default", "median")]
    assert errors[0] < 0.3 * errors[1]


def test_rush_jobs_that_will_come_with_their_releases_hold_up_a_job_weeks_from_now():
    # Each day two rush jobs come at 00:00, and from 06:00 they take the binder for 8 hours.
    rush = [
        order(
            f"R{k}",
            work("bind", 4),
            arrival=k // 2 * 24,
            release=hours(k // 2 * 24 + 6),
            priority=1,
        )
        for k in range(56)
    ]
    live = shops.live(shops.played(profile(), rush), shops.ALL_EVENTS)
    job = order("J", work("bind", 1), release=hours(42 * 24 + 7))
    model = Model(speeds=Speeds(dispatch="fifo"))
    features = ShopForecast(live, hours(28 * 24 - 1), model=model).features([job])
    assert features["alone"] == pytest.approx(60)
    assert features["overtaken"] == pytest.approx(8 * 60, rel=0.1)


def test_an_expected_walk_in_keeps_its_wait_for_a_release():
    past = [
        order(f"W{k}", work("bind", 1), arrival=24 * k, release=hours(24 * k + 72))
        for k in range(28)
    ]
    sample, *_ = expected_walk_ins(past, hours(28 * 24 - 1), calendar_of(profile()))
    assert [job.release - job.arrival for job in sample] == [hours(72) - hours(0)] * 6
    assert sample[0].arrival == hours(28 * 24)
