"""Whatever happens after some moment, no prediction from before it changes."""

from datetime import timedelta

import numpy as np
import pytest

from messages.shop_events import JobCancelled
from shopmesh.studies.backtest.forecasts import Backtest
from tests.workers.turnaround import shops
from tests.workers.turnaround.shops import hours, minute, profile

MOMENT = 330


def another_future(events):
    """After the moment all takes longer, open jobs are cancelled or revised, and others come."""
    past = [event for event in events if event.time <= hours(MOMENT)]
    known = {event.subject for event in past}
    later = timedelta(hours=31)
    future = [
        e.model_copy(update={"time": e.time + later})
        for e in events[len(past) :]
        if e.subject in known
    ]
    cancelled, revised, *_ = shops.live(past).open_jobs
    larger = shops.job(revised.id, arrival=MOMENT + 1, bind=50).model_copy(update={"revision": 2})
    future += [shops.event(JobCancelled, cancelled.id, MOMENT + 1), shops.arrived(larger)]
    others = shops.demand(60, 5, first_hour=MOMENT + 0.5, in_batch=20, name="A")
    return past + future + shops.played(profile((3, 3, 3), dispatch="spt"), others)


@pytest.mark.parametrize(
    ("method", "shop", "kinds"),
    [
        ("default", profile(), shops.JOB_EVENTS),
        ("default", profile(), shops.ALL_EVENTS),
        ("default", None, shops.JOB_EVENTS),
        ("forecast", profile(), shops.JOB_EVENTS),
        ("paper", profile(), shops.JOB_EVENTS),
        ("median", None, shops.JOB_EVENTS),
    ],
)
def test_no_earlier_prediction_changes(method, shop, kinds):
    def predictions(events):
        history = shops.history(events, (*kinds, JobCancelled))
        backtest = Backtest(history, shop, minute(200), retrain_jobs=60)
        early = history.jobs.arrival[backtest.tested] <= minute(MOMENT)
        return np.array(backtest.forecasts(method))[:, early]

    events = shops.usual_events("edd", 368)
    first = predictions(events)
    assert first.shape == (2, 136)
    assert (first == predictions(another_future(events))).all()


@pytest.mark.parametrize(
    ("shop", "kinds"),
    [(profile(), shops.JOB_EVENTS), (profile(), shops.ALL_EVENTS), (None, shops.JOB_EVENTS)],
)
def test_nor_does_one_with_vendors_releases_and_own_hours(shop, kinds):
    def predictions(events):
        history = shops.history(events, (*kinds, JobCancelled))
        backtest = Backtest(history, shop, minute(200), retrain_jobs=20)
        early = history.jobs.arrival[backtest.tested] <= minute(MOMENT)
        return np.array(backtest.forecasts("default"))[:, early]

    events = shops.real_work_events(100, 1.3)
    first = predictions(events)
    assert first.shape == (2, 33)
    assert (first == predictions(another_future(events))).all()
