"""Each field of real work, through the forecast that the product runs. Hour 0 is a Monday."""

from dataclasses import replace

import pytest

from messages.shop import ShopProfile
from messages.shop_events import JobCompleted, MachineDown, StepCompleted, StepStarted
from shopsim.arrays import ALL_JOBS, NO_LUCK
from shopsim.engine import run
from tests.workers.turnaround import shops
from tests.workers.turnaround.shops import ALL_EVENTS, WEEKDAYS, arrived, event, hours, order, work
from workers.ledger.records.machine import MachineReport
from workers.turnaround.forecast import ShopForecast
from workers.turnaround.model.model import Model
from workers.turnaround.model.speeds import Speeds
from workers.turnaround.model.stored import dump_model, open_model
from workers.turnaround.model.vendors import VendorPaces

PLATING = {"function": "plate", "lead_hours": 100}


def mill(how=None, machine=None, **more):
    """One machine, which mills a unit an hour."""
    functions = {"mill": {"units_per_hour": 1} | (how or {})}
    return ShopProfile(
        id="shop", machines=[{"id": "m", "functions": functions} | (machine or {})], **more
    )


def forecast_at(hour, *events, shop=None, model=None):
    live = shops.live(events, ALL_EVENTS, shop=shop or mill())
    return ShopForecast(live, hours(hour), model=model)


def hour_of(time):
    return pytest.approx((time - hours(0)).total_seconds() / 3600, abs=0.02)


def times(forecast, *orders, of="expected"):
    found = (one for part in forecast.deliveries(orders) for one in part.values())
    return [hour_of(getattr(one, of)) for one in found]


def quick_times(forecast, job):
    """The expected and the promised hour, as the router's search has them."""
    done = run(forecast.learned.arrays, *forecast.compile([job]), NO_LUCK, ALL_JOBS).done
    spread, calendar = forecast.spread([job]), forecast.learned.calendar
    ends = (calendar.time_at(end[-1]) for end in (spread.median(done), spread.promised(done)))
    return [hour_of(forecast.as_order(job).delivered(max(end, forecast.now))) for end in ends]


def test_own_times_replace_the_machines_and_only_the_run_follows_its_pace():
    shop = mill({"setup_minutes": 600, "makeready_minutes": 30, "pace": 2})
    assert times(forecast_at(0, shop=shop), order("J", work("mill", 6, setup_minutes=60))) == [4]


def test_makeready_is_paid_by_every_step():
    two = [shops.job(name, mill=1) for name in "AB"]
    assert times(forecast_at(0, shop=mill({"makeready_minutes": 30})), *two) == [1.5, 3]


def test_a_partial_report_shrinks_a_steps_own_time_and_its_setup_is_over():
    events = [
        arrived(order("A", work("mill", 10, quantity=100, setup_minutes=120))),
        event(StepStarted, "A", 0, step=1, machine="m"),
        event(StepCompleted, "A", 8, step=1, quantity=60),
    ]
    assert times(forecast_at(9, *events)) == [12]


@pytest.mark.parametrize("reports", [True, False])
@pytest.mark.parametrize(("family", "done"), [("steel", 16), ("brass", 17)])
def test_a_machine_is_still_set_for_its_last_family(reports, family, done):
    events = [arrived(order("A", work("mill", 2, family="steel"))), event(JobCompleted, "A", 3)]
    events += [event(StepCompleted, "A", 3, step=1, machine="m")] * reports
    forecast = forecast_at(10, *events, shop=mill({"setup_minutes": 60}))
    first, second = (order(name, work("mill", 3, family=family)) for name in "JK")
    assert times(forecast, first, second)[1] == done


def test_a_higher_priority_goes_first_and_interrupts_nothing():
    events = [arrived(order(name, work("mill", 4))) for name in "AB"]
    rush = order("J", work("mill", 1), arrival=1, priority=1)
    assert times(forecast_at(1, *events), rush) == [4, 9, 5]


def test_the_wait_for_a_release_takes_no_margin():
    late = order("L", work("mill", 20), arrival=30, release=hours(270), due=hours(300))
    forecast = forecast_at(30)
    assert times(forecast, late) + times(forecast, late, of="promised") == [290, 299]
    assert quick_times(forecast, late) == [290, 299]
    assert 0.9 < forecast.deliveries([late]).orders["L"].on_time_chance < 0.95
    hopeless = late.model_copy(update={"due": hours(271)})
    assert forecast.deliveries([hopeless]).orders["L"].on_time_chance == 0


def test_work_behind_a_release_is_absent_now_and_there_when_it_comes():
    held = arrived(order("L", work("mill", 20), release=hours(270)))
    now, then = order("N", work("mill", 5)), order("T", work("mill", 5), release=hours(275))
    assert times(forecast_at(1, held), now, then) == [290, 6, 295]


def test_a_vendors_days_take_no_margin_and_no_machine():
    plated = order("P", work("mill", 2), PLATING, work("mill", 2))
    forecast = forecast_at(0)
    assert times(forecast, plated, order("J", work("mill", 10))) == [104, 12]
    assert times(forecast, plated, of="promised") == [104 + 0.45 * 4]
    assert quick_times(forecast, plated) == [104, 104 + 0.45 * 4]


@pytest.mark.parametrize("steps", [[work("mill", 2), PLATING], [work("mill", 2, lead_hours=100)]])
def test_a_last_vendor_delivers_by_the_clock(steps):
    # Milled on Tuesday by 10:00, and back on Saturday at 14:00.
    forecast, job = forecast_at(32, shop=mill(shifts=WEEKDAYS)), order("J", *steps)
    assert times(forecast, job) + times(forecast, job, of="promised") == [134, 134.9]
    assert quick_times(forecast, job) == [134, 134.9]
    due = [job.model_copy(update={"due": hours(hour)}) for hour in (120, 140)]
    assert [forecast.deliveries([one]).orders["J"].on_time_chance for one in due] == [0, 1]


def test_a_job_that_is_all_lead_time_does_not_wait_for_the_shop_to_open():
    forecast = forecast_at(125, shop=mill(shifts=WEEKDAYS))
    job = order("J", {"function": "cure", "lead_hours": 5}, release=hours(126), due=hours(132))
    assert times(forecast, job) + times(forecast, job, of="promised") == [131, 131]
    assert quick_times(forecast, job) == [131, 131]
    assert forecast.deliveries([job]).orders["J"].on_time_chance == 1


SENT = [
    arrived(order("A", work("mill", 2), PLATING, work("mill", 3))),
    event(StepCompleted, "A", 5, step=1),
]


@pytest.mark.parametrize(
    ("events", "done"),
    [
        (SENT[:1], 105),  # the replay has it milled by hour 2
        (SENT, 108),
        ([*SENT, event(StepStarted, "A", 20, step=2)], 123),
        ([*SENT, event(StepCompleted, "A", 30, step=2, quantity=0.5)], 108),
        ([*SENT, event(StepStarted, "A", 49, step=3, machine="m")], 52),
    ],
)
def test_a_step_at_a_vendor_counts_from_its_start_or_the_previous_end(events, done):
    assert times(forecast_at(50, *events)) == [done]


def test_an_overdue_vendor_is_expected_now_and_promised_with_a_margin_for_its_delay():
    forecast = forecast_at(125, *SENT)
    assert times(forecast) + times(forecast, of="promised") == [128, 128 + 0.45 * (3 + 20)]


@pytest.mark.parametrize("start", [{}, {"machine": "m"}, None])
def test_a_step_with_its_own_time_and_a_vendor_has_left_its_machine(start):
    events = [arrived(order("A", work("mill", 1), work("mill", 2, lead_hours=100)))]
    events += [event(StepCompleted, "A", 1, step=1)]
    events += [event(StepStarted, "A", 1, step=2, **start)] if start is not None else []
    events += [arrived(order("B", work("mill", 1), arrival=9)), event(JobCompleted, "B", 10)]
    assert times(forecast_at(50, *events), order("J", work("mill", 1))) == [103, 51]


def test_a_job_is_still_at_its_vendor_when_its_arrival_has_left_the_replay():
    others = [shops.job(f"B{k}", arrival=2 + k / 4, mill=0.1) for k in range(300)]
    ends = [event(JobCompleted, job.id, 2.1 + k / 4) for k, job in enumerate(others)]
    assert times(forecast_at(80, SENT[0], *map(arrived, others), *ends)) == [105]


def test_learned_paces_scale_own_times_and_vendors_apart():
    speeds = Speeds(dispatch="fifo", pace=1.5, vendors=VendorPaces(paces={"plate": 1.2}))
    forecast = forecast_at(0, model=Model(speeds=speeds))
    drying = {"function": "dry", "lead_hours": 10}
    job = order("J", work("mill", 2, setup_minutes=120), PLATING, work("mill", 2), drying, PLATING)
    assert times(forecast, job) == quick_times(forecast, job)[:1] == [6 + 120 + 3 + 10 + 120]


def test_a_machine_works_only_in_its_own_shifts():
    mornings = {"shifts": [WEEKDAYS[0] | {"end": "12:00"}]}
    shop = mill(machine=mornings, shifts=WEEKDAYS)
    assert times(forecast_at(0, shop=shop), order("J", work("mill", 6))) == [34]


def test_a_special_day_is_worked():
    shop = mill(
        shifts=WEEKDAYS, special_days=[{"date": "2026-02-07", "start": "09:00", "end": "13:00"}]
    )
    assert times(forecast_at(110, shop=shop), order("J", work("mill", 5))) == [120 + 12]


def test_an_order_has_this_shops_steps_and_its_destinations_delivery():
    shop = mill(delivery_hours=1, destinations={"north": {"hours": 30}})
    steps_by_shop = {"shop": [work("mill", 2), PLATING], "other": [work("mill", 9)]}
    job = order("J", work("press", 50), steps_by_shop=steps_by_shop, destination="north")
    assert times(forecast_at(0, shop=shop), job) == [132]
    assert quick_times(forecast_at(0, shop=shop), job)[0] == 132


def test_a_stop_that_is_announced_ahead_blocks_only_its_hours():
    stop = event(MachineDown, "m", 0, **{"from": hours(96), "until": hours(100)})
    live = replace(shops.live([], shop=mill()), machines={"m": MachineReport.after(None, stop)})
    orders = order("A", work("mill", 5)), order("B", work("mill", 5), release=hours(93))
    assert times(ShopForecast(live, hours(0)), *orders) == [5, 102]


def test_a_job_that_the_shop_cannot_finish_has_no_chance():
    stuck = arrived(order("A", work("mill", 2), work("weld", 5), due=hours(2_000)))
    found = forecast_at(0, stuck).deliveries().open_jobs["A"]
    assert (found.lacking, found.on_time_chance) == ("weld", 0)
    assert found.expected == hours(30 * 24 + 2)


@pytest.mark.parametrize(
    ("changed", "is_kept"),
    [
        (mill({"makeready_minutes": 5}), False),
        (mill({"pace": 2}), False),
        (mill({"units_per_hour": None}), False),
        (mill({"pace": 1, "makeready_minutes": 0}), True),
        (mill(machine={"shifts": WEEKDAYS}, accepting=False, destinations={"*": {}}), True),
    ],
)
def test_a_model_is_set_aside_only_when_the_planned_times_change(changed, is_kept):
    model, _ = open_model(dump_model(Model(), mill()).encode(), changed)
    assert (model is not None) == is_kept
