from dataclasses import replace

import numpy as np
import pytest

from messages.shop_events import JobCancelled, JobCompleted, StepCompleted, StepStarted
from shopsim.arrays import ALL_JOBS, NO_LUCK
from shopsim.calendars import calendar_of
from shopsim.engine import run
from tests.workers.turnaround import shops
from tests.workers.turnaround.shops import ALL_EVENTS, arrived, event, hours, job, minute, profile
from workers.ledger.records.machine import MachineReport
from workers.ledger.records.shop import LiveShop
from workers.turnaround.forecast import ShopForecast
from workers.turnaround.model.calibration import CHANCES
from workers.turnaround.model.features import FEATURES, Describer
from workers.turnaround.model.model import Model
from workers.turnaround.model.speeds import Speeds, planned_shop
from workers.turnaround.model.trees import Trees


def expected_hours(live, now, *orders, model=None):
    forecast = ShopForecast(live, hours(now), model=model)
    found = [one for part in forecast.deliveries(orders) for one in part.values()]
    return [pytest.approx((p.expected - hours(0)).total_seconds() / 3600, abs=0.01) for p in found]


def delivery(forecast, order, due):
    return forecast.deliveries([order.model_copy(update={"due": due})]).orders[order.id]


def floor(*events):
    return shops.live(events, (*ALL_EVENTS, JobCancelled))


def test_with_no_model_the_median_is_the_simulated_completion():
    forecast = ShopForecast(LiveShop(profile()), hours(0))
    found = delivery(forecast, job("J", print=2, bind=3), due=hours(5))
    assert (found.expected, found.on_time_chance) == (hours(5), 0.5)
    in_time = delivery(forecast, job("J", print=2, bind=3), due=found.promised)
    assert in_time.on_time_chance == pytest.approx(0.9, abs=1e-3)


def test_a_prediction_below_the_bare_processing_time_is_raised_to_it():
    hasty = Model(correction=Trees(baseline=-30))
    forecast = ShopForecast(LiveShop(profile()), hours(0), model=hasty)
    found = delivery(forecast, job("J", print=2, bind=3), due=hours(4.9))
    assert found.expected == found.promised == hours(5)
    assert found.on_time_chance < 0.5


def test_a_walk_in_and_an_order_of_the_same_id_each_get_their_own_answer():
    live = replace(floor(arrived(job("A", bind=2))), profile=profile(delivery_hours=10))
    found = ShopForecast(live, hours(0)).deliveries([job("A", bind=1)])
    assert (found.open_jobs["A"].expected, found.orders["A"].expected) == (hours(2), hours(13))


def test_a_job_of_no_work_ends_as_it_arrives():
    assert expected_hours(LiveShop(profile()), 3, job("J", print=0)) == [3]


def test_with_no_step_events_open_jobs_have_got_as_far_as_the_time_allowed():
    live = floor(arrived(job("A", print=2, bind=3)))
    assert expected_hours(live, 4, job("J", bind=1)) == [5, 6]


def test_a_job_that_finished_late_shows_that_those_behind_it_are_late_too():
    queue = [arrived(job(f"A{k}", bind=1)) for k in range(9)]
    slowly = [event(JobCompleted, f"A{k}", 1.5 * (k + 1)) for k in range(6)]
    forecast = ShopForecast(floor(*queue, *slowly), hours(9))
    # Three hours of work are left. A replay at the profile's speed would have ended by now.
    assert hours(11) <= forecast.deliveries().open_jobs["A8"].expected <= hours(12)


def test_a_reported_step_puts_a_job_where_it_really_is():
    live = floor(arrived(job("A", print=2, bind=3)), event(StepCompleted, "A", 3.5, step=1))
    assert expected_hours(live, 4, job("J", bind=1)) == [6.5, 7.5]


def test_a_machine_goes_on_with_the_step_in_hand_when_a_more_urgent_job_has_come():
    events = [
        arrived(job("relaxed", due=90, print=1, bind=3)),
        event(StepCompleted, "relaxed", 1, step=1),
        arrived(job("urgent", arrival=2, due=5, bind=1)),
    ]
    assert expected_hours(replace(floor(*events), profile=profile(dispatch="edd")), 3) == [4, 5]


def test_what_is_left_of_a_step_counts_from_its_latest_report():
    live = floor(
        arrived(job("A", bind=10)),
        event(StepStarted, "A", 1, step=1, machine="b"),
        event(StepCompleted, "A", 4, step=1, quantity=6),
    )
    assert expected_hours(live, 5) == [8]


def test_it_does_so_too_where_no_start_is_reported():
    live = floor(arrived(job("A", bind=10)), event(StepCompleted, "A", 4, step=1, quantity=6))
    assert expected_hours(live, 5) == [8]


def test_a_revision_replaces_the_job_and_a_cancellation_ends_it():
    larger = job("A", arrival=1, bind=6).model_copy(update={"revision": 2})
    events = [arrived(job("A", bind=2)), arrived(job("B", arrival=0.5, bind=1)), arrived(larger)]
    assert expected_hours(floor(*events), 1.5) == [6, 7]
    assert expected_hours(floor(*events, event(JobCancelled, "B", 1)), 1.5) == [6]


def test_a_machine_that_is_down_holds_up_its_queue():
    down = {"b": MachineReport(time=hours(0), down=True, until=hours(6))}
    assert expected_hours(LiveShop(profile(), machines=down), 1, job("J", bind=1)) == [7]


def test_a_job_that_the_shop_cannot_finish_still_takes_its_other_machines():
    live = floor(arrived(job("A", emboss=5, bind=2)))
    assert expected_hours(live, 1, job("J", bind=1)) == [30 * 24 + 2, 3]


def test_events_dated_after_the_batch_are_seen_all_the_same():
    live = floor(
        arrived(job("A", bind=4)), event(JobCompleted, "A", 4), arrived(job("B", 3, bind=1))
    )
    assert expected_hours(live, 0, job("J", pack=1)) == [4, 1]


def test_the_quick_spread_and_its_table_agree():
    forecast, orders = ShopForecast(LiveShop(profile()), hours(0)), shops.demand(6)
    done = run(forecast.learned.arrays, *forecast.compile(orders), NO_LUCK, ALL_JOBS).done
    spread = forecast.spread(orders)

    def chance(done, deadline):
        return spread.stretch.chance(np.log((deadline - spread.origin) / (done - spread.origin)))

    assert spread.median(done) == pytest.approx(done)
    assert chance(done, spread.promised(done)) == pytest.approx(0.9)
    inside = spread.latest(done).T[1:-1]
    assert pytest.approx(np.tile(CHANCES[1:-1], (6, 1))) == chance(inside, done).T


@pytest.mark.parametrize("kinds", [shops.JOB_EVENTS, shops.STEP_EVENTS, ALL_EVENTS])
@pytest.mark.parametrize("hour", [0, 16, 400])
def test_live_features_equal_the_training_features_of_the_same_job(kinds, hour):
    events, speeds = shops.usual_events("edd"), Speeds(dispatch="edd", paces={"bind": 1.3})
    describer = Describer(planned_shop(profile()), speeds, calendar_of(profile()))
    jobs, trained = describer.arrivals(shops.history(events, kinds), [minute(hour)])

    orders = [order for order in shops.demand(480) if order.arrival == hours(hour)]
    ids = {order.id for order in orders}
    earlier = shops.live([e for e in events if e.subject not in ids], kinds, until=hours(hour))
    live = ShopForecast(earlier, hours(hour), model=Model(speeds=speeds)).features(orders)

    assert len(jobs) == len(orders) == 8
    assert set(trained) == set(live) == set(FEATURES)
    for name in FEATURES:
        assert live[name][-8:] == pytest.approx(trained[name], abs=1e-6), name
