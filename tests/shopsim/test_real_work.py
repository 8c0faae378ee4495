"""Each field of real work, on a case that is worked by hand. Times are minutes from a Monday."""

from dataclasses import replace

import numpy as np
import pytest

from messages import InputError
from messages.shop import Shipping
from shopsim.arrays import ALL_JOBS, NO_LUCK
from shopsim.calendars import DAYS, to_minutes
from shopsim.completions import done_clocks, fixed_minutes
from shopsim.engine import run
from shopsim.floor import Floor, OpenJob
from shopsim.forecast import forecast
from shopsim.jobs import compile_jobs, idle_start
from shopsim.runs.simulation import simulate
from shopsim.shop import compile_shop
from shopsim.timing import job_costs, least_minutes, mean_minutes, quickest_minutes, scale_times
from tests.shopsim.shops import (
    MONDAY,
    Row,
    at,
    ends,
    job,
    machine,
    minutes,
    random_real_case,
    shift,
    shop,
    trace,
)

DAY = 1440
WEEKDAYS = [shift("08:00", "16:00", DAYS[:5])]


def press(name="M", **how):
    return {"id": name, "functions": {"work": how}}


def vendor(hours):
    return {"function": "plate", "lead_hours": hours}


FULL = press(units_per_hour=60, setup_minutes=20, makeready_minutes=6, pace=2)


def test_own_running_time_replaces_the_speed_and_is_divided_by_the_pace():
    profile = shop(press(units_per_hour=60, pace=1.5))
    assert ends(profile, [job("A", {"run_minutes": 90, "quantity": 5000})]) == {"A": 60}
    assert ends(profile, [job("A", 90)]) == {"A": 90}


def test_every_step_pays_makeready():
    assert ends(shop(FULL), [job("A", 10), job("B", 10)]) == {"A": 36, "B": 52}


def test_an_own_setup_is_always_paid_in_place_of_setup_and_makeready():
    steps = [{"quantity": 10, "setup_minutes": setup} for setup in (3, 3, 0)]
    assert [row.end for row in trace(shop(FULL), [job("A", *steps)])] == [13, 26, 36]


def test_a_change_of_family_costs_the_setup():
    steps = [{"quantity": 10, "family": family} for family in ("red", "red", "blue", None, None)]
    rows = trace(shop(machine("M", setup=20)), [job("A", *steps)])
    assert [row.end for row in rows] == [30, 40, 70, 100, 110]


def test_a_machine_with_no_speed_takes_only_steps_with_their_own_time():
    profile = shop(press("bench"), machine("M"))
    rows = trace(profile, [job("A", 10), job("B", 10), job("C", {"run_minutes": 5})])
    assert [(row.job, row.machine, row.end) for row in rows] == [
        ("A", "M", 10),
        ("C", "bench", 5),
        ("B", "M", 20),
    ]


def test_a_shop_says_why_it_cannot_do_a_job():
    bench = compile_shop(shop(press()))
    assert bench.why_unable(job("A", {"run_minutes": 5}, vendor(3))) is None
    assert bench.why_unable(job("A", vendor(3) | {"setup_minutes": 5})) == "cannot do plate"
    assert bench.why_unable(job("A", vendor(3), 10)) == (
        "has no speed for work, and step 2 has no run_minutes"
    )
    with pytest.raises(InputError, match=r"job 'A' needs 'work'.* give the step its run_minutes"):
        simulate(bench.profile, [job("A", 10)])


def test_a_vendor_takes_clock_hours_for_any_number_of_jobs_even_while_the_shop_is_closed():
    friday = 4 * DAY + 15 * 60
    jobs = [job(name, 30, vendor(24), arrival=friday, due=friday + DAY + 45) for name in "AB"]
    profile = shop(shifts=WEEKDAYS)
    assert trace(profile, jobs)[1] == Row("A", 2, None, None, friday + 30, friday + DAY + 30)
    assert ends(profile, jobs) == {"A": friday + DAY + 30, "B": friday + DAY + 60}
    assert simulate(profile, jobs).summary().late.mean == 1


def test_lead_time_follows_own_time_and_frees_the_machine():
    jobs = [job("A", {"run_minutes": 30, "lead_hours": 2}, 5), job("B", 10)]
    assert [
        (row.job, row.step, row.machine, row.start, row.end) for row in trace(shop(), jobs)
    ] == [
        ("A", 1, "M", 0, 30),
        ("A", 1, None, 30, 150),
        ("B", 1, "M", 30, 40),
        ("A", 2, "M", 150, 155),
    ]


def test_a_vendor_is_no_move_and_hides_none():
    profile = shop(machine("M", cell="a"), machine("N", "fold", cell="b"), move_minutes=7)
    assert ends(profile, [job("A", 10, vendor(1), 10)]) == {"A": 80}
    assert ends(profile, [job("A", 10, vendor(1), ("fold", 10))]) == {"A": 87}


def test_nothing_starts_before_the_release_and_turnaround_counts_from_arrival():
    jobs = [job("A", 10, release=100), job("B", 10, arrival=5), job("C", vendor(1), release=30)]
    assert ends(shop(), jobs) == {"A": 110, "B": 15, "C": 90}
    assert simulate(shop(), jobs).summary().turnaround_minutes.mean == (110 + 10 + 90) / 3


@pytest.mark.parametrize("rule", ["fifo", "edd", "spt"])
def test_the_highest_priority_goes_first_and_interrupts_nothing(rule):
    jobs = [job("A", 30), job("B", 5, arrival=1, due=9), job("rush", 20, arrival=2, priority=1)]
    assert ends(shop(dispatch=rule), jobs) == {"A": 30, "rush": 50, "B": 55}


def test_shortest_first_counts_the_change_of_family():
    sizes = {"A": (1, "red"), "B": (5, "blue"), "C": (15, "red")}
    jobs = [job(name, {"quantity": q, "family": family}) for name, (q, family) in sizes.items()]
    assert ends(shop(machine("M", setup=20), dispatch="spt"), jobs) == {"A": 21, "C": 36, "B": 61}


def test_a_machine_works_only_its_own_shifts_within_the_shops():
    profile = shop(machine("M", shifts=[shift("06:00", "10:00", ["mon", "wed"])]), shifts=WEEKDAYS)
    assert trace(profile, [job("A", 150)])[0][-2:] == (8 * 60, 2 * DAY + 8 * 60 + 30)
    compiled = compile_shop(profile)
    week = [compiled.calendar.working_at(at(minute)) for minute in (9 * 60, 7 * DAY)]
    assert compiled.open_minutes(*week).tolist() == [180]


def test_a_machine_that_never_meets_its_operator_cannot_work():
    ann = {"id": "Ann", "functions": ["work"], "shifts": [shift("12:00", "16:00")]}
    profile = shop(machine("M", shifts=[shift("08:00", "12:00")]), operators=[ann])
    with pytest.raises(InputError, match="machines are never on shift with an operator"):
        simulate(profile, [job("A", 10)])


def test_special_days_replace_a_dates_shifts_or_its_holiday():
    spans = [(0, "09:00", "10:00"), (0, "18:00", "19:00"), (1, "12:00", "13:00")]
    special = [{"date": at(DAY * day).date(), "start": a, "end": b} for day, a, b in spans]
    profile = shop(shifts=WEEKDAYS, holidays=[at(DAY).date()], special_days=special)
    rows = trace(profile, [job("A", 60, 60, 60, 60)])
    assert [row.end for row in rows] == [10 * 60, 19 * 60, DAY + 13 * 60, 2 * DAY + 9 * 60]


def test_a_shop_ships_only_to_its_destinations():
    north = {"north": {"hours": 4, "cost": 5}}
    assert shop(delivery_hours=9).shipping("south") == Shipping(9, 0)
    assert shop(destinations=north).shipping("north") == Shipping(4, 5)
    assert shop(destinations=north).shipping("south") is None
    assert shop(destinations=north, delivery_hours=9).shipping(None) == Shipping(9, 0)
    anywhere = shop(destinations=north | {"*": {"cost": 20}}, delivery_hours=9)
    assert anywhere.shipping("south") == Shipping(9, 20)


def test_a_jobs_cost_has_its_machine_time_and_its_steps_own_costs():
    compiled = compile_shop(shop(FULL | {"cost_per_hour": 120}))
    order = job("A", {"run_minutes": 60, "cost": 7}, vendor(48) | {"cost": 100})
    assert compiled.cost(order) == 2 * (30 + 20 + 6) + 107


def test_a_learned_pace_and_luck_scale_own_times_but_no_lead_time():
    compiled = compile_shop(shop(FULL))
    jobs = compile_jobs(compiled, [job("A", {"run_minutes": 60, "setup_minutes": 10}, vendor(1))])
    start, luck = idle_start(compiled, jobs.ready[0]), NO_LUCK._replace(pace=np.full(2, 3.0))
    records = run(scale_times(compiled.arrays, 1.25), jobs, start, luck, ALL_JOBS)
    assert records.done[0] - start.now == 40 * 1.25 * 3 + 60


def test_fixed_time_is_the_working_time_before_the_release_and_at_vendors():
    compiled = compile_shop(shop(shifts=WEEKDAYS))
    jobs = compile_jobs(compiled, [job("A", 60, vendor(24), 60, vendor(8), release=10 * 60)])
    calendar, now = compiled.calendar, compiled.calendar.working_at(MONDAY)
    records = run(compiled.arrays, jobs, idle_start(compiled, now), NO_LUCK, ALL_JOBS)
    assert fixed_minutes(calendar, jobs, records, now).tolist() == [(2 + 8 + 4) * 60]
    assert done_clocks(calendar, records).tolist() == [to_minutes(at(DAY + 20 * 60))]


def test_estimates_and_costs_agree_with_each_other_on_random_shops():
    for seed in range(30):
        profile, jobs = random_real_case(seed)
        compiled, other = compile_shop(profile), compile_shop(random_real_case(seed + 1)[0])
        costs = [
            [np.inf if s.why_unable(j) else s.cost(j) for s in (compiled, other)] for j in jobs
        ]
        assert job_costs([compiled.rates, other.rates], jobs) == pytest.approx(np.array(costs))
        rows, steps = compiled.arrays.capabilities, compile_jobs(compiled, jobs).steps
        # At the default cost of 1 an hour, the cheapest machine is the quickest.
        assert quickest_minutes(rows, steps).sum() / 60 == pytest.approx(sum(c[0] for c in costs))
        assert (least_minutes(rows, steps) <= quickest_minutes(rows, steps)).all()
        assert ((mean_minutes(rows, steps) > 0) == (steps.function >= 0)).all()


def on_floor(name, *steps, **progress):
    return replace(OpenJob.untouched(job(name, *steps)), **progress)


def forecast_minutes(profile, now, *open_jobs, **floor):
    done = forecast(profile, Floor(at(now), open_jobs, **floor))
    return {name: minutes(time) for name, time in done.items()}


def test_a_job_at_a_vendor_has_had_that_time_and_an_overdue_one_is_back_now():
    away = on_floor("A", 5, vendor(2), 10, done=(True, False, False), ready_since=at(30))
    assert forecast_minutes(shop(), 100, away) == {"A": 160}
    assert forecast_minutes(shop(), 100, replace(away, started=at(50))) == {"A": 180}
    assert forecast_minutes(shop(), 100, replace(away, remaining=(0, 0.5, 10))) == {"A": 160}
    assert forecast_minutes(shop(), 500, away) == {"A": 510}
    twice = on_floor("A", vendor(2), vendor(3))
    assert forecast_minutes(shop(shifts=WEEKDAYS), 5 * DAY, twice) == {"A": 5 * DAY + 180}


def test_a_started_step_whose_own_time_is_over_is_drying_and_holds_no_machine():
    drying = on_floor("A", {"run_minutes": 30, "lead_hours": 2}, machine="M", started=at(10))
    printing = on_floor("B", 70, machine="M", started=at(40))
    assert forecast_minutes(shop(), 100, printing, drying) == {"A": 160, "B": 110}
    assert forecast_minutes(shop(), 20, drying) == {"A": 160}


@pytest.mark.parametrize("setup", [{}, {"setup_minutes": 45}])
def test_a_part_done_step_has_had_its_setup_and_its_own_time_shrinks(setup):
    step = {"quantity": 100, "run_minutes": 200, "family": "red", **setup}
    running = on_floor("A", step, remaining=(25,), machine="M", started=at(0))
    assert forecast_minutes(shop(FULL), 100, running) == {"A": 125}


def test_a_started_step_has_had_only_its_machines_shifts():
    profile = shop(machine("M", shifts=[shift("08:00", "09:00")]))
    running = on_floor("A", 90, machine="M", started=at(8 * 60))
    assert forecast_minutes(profile, 20 * 60, running) == {"A": DAY + 8 * 60 + 30}


def test_a_machine_is_still_set_for_its_last_family():
    red, profile = on_floor("A", {"quantity": 10, "family": "red"}), shop(machine("M", setup=20))
    for family, done in (("red", 10), ("blue", 30)):
        set_for = {"last_function": {"M": "work"}, "last_family": {"M": family}}
        assert forecast_minutes(profile, 0, red, **set_for) == {"A": done}


def test_a_paused_job_holds_no_machine_until_its_time():
    paused = on_floor("A", 50, remaining=(20,), machine="M", started=at(0), paused_until=at(300))
    assert forecast_minutes(shop(), 100, paused, on_floor("B", 10)) == {"A": 320, "B": 110}


def test_a_step_on_the_floor_for_which_no_machine_has_a_speed_takes_no_time():
    assert forecast_minutes(shop(press()), 100, on_floor("A", 50, {"run_minutes": 5})) == {"A": 105}
