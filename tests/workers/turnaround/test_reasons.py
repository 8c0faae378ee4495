from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from messages.job import Job, Step
from messages.shop import Shift
from tests.workers.turnaround import shops
from tests.workers.turnaround.shops import arrived, hours, job, profile
from workers.ledger.records.shop import LiveShop
from workers.turnaround.forecast import ShopForecast
from workers.turnaround.model.model import Model
from workers.turnaround.model.trees import Trees
from workers.turnaround.reasons import explain

DAYS = (Shift(days=("mon", "tue", "wed", "thu", "fri"), start="08:00", end="16:00"),)
AT_NIGHT = (hours(0).hour - 8) % 24  # the hours from an opening to hour 0


def test_an_order_is_told_its_work_its_queue_and_its_delivery():
    live = shops.live([arrived(job("A", bind=6))], shops.ALL_EVENTS)
    forecast = ShopForecast(replace(live, profile=profile(delivery_hours=10)), hours(0))
    found = explain(forecast, [job("J", print=2, bind=3)])
    assert (
        found.orders["J"]
        .sentence()
        .startswith(
            "Expected in 19 h: 10 h for delivery, 5 h of work and 4 h in the queue for bind. "
            "The promise adds a margin of "
        )
    )
    assert found.open_jobs["A"].parts() == [("of work", pytest.approx(6))]


def test_material_and_vendors_count_by_the_clock_and_closed_hours_only_once():
    opening = hours(-AT_NIGHT)
    steps = Step(function="print", quantity=2), Step(function="plate", lead_hours=24)
    steps += (Step(function="bind", quantity=8), Step(function="post", lead_hours=5))
    order = Job(id="J", arrival=opening, release=opening + timedelta(hours=24), steps=steps)
    found = explain(ShopForecast(LiveShop(profile(shifts=DAYS)), opening), [order]).orders["J"]
    assert dict(found.parts()) == pytest.approx(
        {
            "at vendors": 29,
            "waiting for material or paused": 24,
            "while the shop is closed": 16,
            "of work": 10,
        }
    )


def test_what_a_model_adds_is_not_blamed_on_a_queue():
    slow = Model(correction=Trees(baseline=np.log(2)))
    found = explain(ShopForecast(LiveShop(profile()), hours(0), model=slow), [job("J", print=4)])
    assert dict(found.orders["J"].parts()) == pytest.approx(
        {"of work": 4, "of this shop's usual delays": 4}, abs=0.02
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_parts_add_up_to_the_forecast(seed):
    rng = np.random.default_rng(seed)

    def draw(name):
        kinds = (
            Step(function="print", quantity=int(rng.integers(1, 9))),
            Step(function="bind", quantity=int(rng.integers(1, 9)), lead_hours=7),
            Step(function="plate", lead_hours=int(rng.integers(1, 60))),
        )
        steps = [kinds[k] for k in rng.integers(0, 3, rng.integers(1, 4))]
        release = hours(int(rng.integers(1, 50))) if rng.random() < 0.3 else None
        return Job(id=name, arrival=hours(0), release=release, steps=steps)

    live = shops.live([arrived(draw(f"W{k}")) for k in range(5)], shops.ALL_EVENTS)
    live = replace(live, profile=profile(shifts=DAYS, delivery_hours=3))
    model, now = Model(correction=Trees(baseline=rng.normal(0, 0.5))), hours(rng.uniform(0, 30))
    forecast, orders = ShopForecast(live, now, model=model), [draw("J"), draw("K")]
    for times, reasons in zip(forecast.deliveries(orders), explain(forecast, orders), strict=True):
        assert times.keys() == reasons.keys()
        for name, found in reasons.items():
            assert now + timedelta(hours=found.total_hours) == pytest.approx(
                times[name].expected, abs=timedelta(seconds=1)
            )
            assert min(found.work_hours, *found.queue_hours.values(), *found[2:]) >= 0
