"""Whatever a shop reports, training ends and each forecast is in order. Warnings fail too."""

import numpy as np
import pytest

from messages.job import Job
from messages.shop_events import (
    JobCancelled,
    JobCompleted,
    JobPaused,
    JobReopened,
    JobResumed,
    StepCompleted,
    StepStarted,
)
from shopsim.arrays import ALL_JOBS, NO_LUCK
from shopsim.engine import run
from tests.workers.turnaround import shops
from tests.workers.turnaround.shops import ALL_EVENTS, arrived, event, hours, job, profile
from workers.turnaround.forecast import ShopForecast
from workers.turnaround.learning.learner import Learner
from workers.turnaround.model.stored import dump_model, open_model

KINDS = (*ALL_EVENTS, JobCancelled, JobPaused, JobResumed, JobReopened)
SHOPS = (
    profile(),
    profile(dispatch="spt", waits={"bind": {"minutes": 90}}, move_minutes=5),
    profile(
        shifts=[{"days": ["mon", "thu"], "start": "22:00", "end": "06:00"}],
        operators=[{"id": "ann", "functions": ["print", "bind"]}],
    ),
)


def odd_events(random, *, real_work):
    """Each history draws on only some of the oddities, so that each also comes on its own."""

    def some(*values):
        kept = [value for value in values if random.random() < 0.6] or values[:1]
        return lambda: kept[random.integers(len(kept))]

    units, gap, took = some(1, 0, 0.3, 1e-9, 1e12), some(2, 0, 0.1, 300), some(1, 0, -2, 7, 900)
    allowed, function = some(9, None, -5, 1e6), some("bind", "print", "pack", "emboss")
    end, report = some(JobCompleted, JobCompleted, JobCancelled, None), some(None, 0, 0.1, 5)
    machine, steps_reported = some(None, "b", "p2", "unknown"), random.choice([0, 0.5, 1])
    if real_work:
        vendors = ({"lead_hours": lead} for lead in (50, 1e-6, 8_000))
        own_times = some({}, *vendors, {"run_minutes": 0}, {"setup_minutes": 9, "lead_hours": 3})
        interruption = some(None, JobPaused, JobResumed, JobReopened)
    hour, events = 10.0, []
    for name in map(str, range(90)):
        hour, due = hour + gap(), allowed()
        order = job(name, hour, due and hour + due, **{function(): units() for _ in range(3)})
        if real_work:
            steps = [step.model_dump() | own_times() for step in order.steps]
            terms = {"release": hours(hour + took()), "priority": int(gap())}
            order = Job(**order.model_dump() | {"steps": steps} | terms)
            for kind in filter(None, (interruption(), interruption())):
                said = {"until": hours(hour + took())} if kind is JobPaused and gap() else {}
                events.append(event(kind, name, hour + took(), **said))
        events.append(arrived(order))
        if random.random() < 0.05:
            events.append(
                arrived(job(name, hour + took(), bind=2).model_copy(update={"revision": 2}))
            )
        for step in range(1, 5):
            if random.random() < steps_reported:
                said = {"step": step, "machine": machine()}
                events.append(event(StepStarted, name, hour + took(), **said))
                events.append(event(StepCompleted, name, hour + took(), quantity=report(), **said))
        if kind := end():
            events.append(event(kind, name, hour + took()))
    return events, hour


@pytest.mark.parametrize("seed", range(18))
def test_forecasts_stay_in_order(seed):
    shop = SHOPS[seed % 3]
    events, last_hour = odd_events(np.random.default_rng(seed), real_work=seed >= 12)
    learner, orders = Learner(shop), [job("A", print=1, due=5), job("B", print=0)]
    for now in (hours(last_hour / 2), hours(last_hour)):
        learner.update(shops.records(events, KINDS, until=now), now)
        if learner.model:
            assert open_model(dump_model(learner.model, shop).encode(), shop)[1] is None
        live = shops.live(events, KINDS, shop=shop)
        forecast = ShopForecast(live, now, None, learner.model, learner.calibration)
        due_now = [order.model_copy(update={"due": now}) for order in orders]
        for found in (one for part in forecast.deliveries(due_now) for one in part.values()):
            assert now <= found.expected <= found.promised
            assert 0 <= found.on_time_chance <= 1
        done = run(forecast.learned.arrays, *forecast.compile(orders), NO_LUCK, ALL_JOBS).done
        assert np.isfinite(forecast.spread(orders).promised(done)).all()
