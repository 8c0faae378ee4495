from dataclasses import replace

import pytest

from messages import InputError
from shopsim.arrays import ALL_JOBS, NO_LUCK
from shopsim.calendars import to_time
from shopsim.engine import run
from shopsim.enterprise import ShopPlayer
from shopsim.floor import Floor, OpenJob
from shopsim.forecast import forecast
from tests.shopsim.shops import MONDAY, at, job, machine, minutes, random_case, shop
from workers.ledger.records.memory import MemoryLedger
from workers.turnaround.forecast import ShopForecast

SET_UP = shop(machine("M", setup=10))


def forecast_minutes(profile, now, *open_jobs, new=(), **floor):
    done = forecast(profile, Floor(at(now), open_jobs, **floor), new)
    return {name: minutes(time) for name, time in done.items()}


def waiting(name, *steps, arrival=0, **progress):
    return replace(OpenJob.untouched(job(name, *steps, arrival=arrival)), **progress)


def test_a_new_job_queues_behind_the_floor_and_comes_no_earlier_than_now():
    done = forecast_minutes(
        SET_UP, 100, waiting("A", 30), new=[job("new", 5), job("later", 5, arrival=500)]
    )
    assert done == {"A": 140, "new": 145, "later": 505}


def test_a_started_step_has_had_the_time_since_it_started():
    running = waiting("B", 60, arrival=5, machine="M", started=at(80))
    assert forecast_minutes(SET_UP, 100, waiting("A", 30), running) == {"B": 150, "A": 180}


def test_a_step_that_overruns_ends_now_not_in_the_past():
    assert forecast_minutes(SET_UP, 100, waiting("A", 5, machine="M", started=at(0))) == {"A": 100}


def test_a_part_done_step_needs_only_its_remainder_and_no_setup():
    running = waiting("A", 100, remaining=(25,), machine="M", started=at(0))
    assert forecast_minutes(SET_UP, 100, running) == {"A": 125}


def test_done_steps_are_not_done_again():
    half_way = waiting("A", 50, 20, remaining=(0, 20), done=(True, False), ready_since=at(90))
    assert forecast_minutes(SET_UP, 100, half_way, last_function={"M": "work"}) == {"A": 120}
    finished = waiting("A", 50, remaining=(0,), done=(True,))
    assert forecast_minutes(SET_UP, 100, finished) == {"A": 100}


def test_with_no_reports_of_starts_the_first_in_line_began_at_the_last_finish():
    floor = [waiting("A", 60), waiting("B", 10, arrival=1)]
    assert forecast_minutes(shop(), 100, *floor, last_finish={"work": at(70)}) == {
        "A": 130,
        "B": 140,
    }


def test_a_machine_that_is_down_works_once_it_is_back():
    running = waiting("A", 30, machine="M", started=at(90))
    assert forecast_minutes(shop(), 100, running, down={"M": at(200)}) == {"A": 230}


def test_what_the_profile_does_not_know_is_passed_over_on_the_floor_but_refused_in_a_new_job():
    odd = waiting("A", ("emboss", 99), 10, machine="gone", last_machine="gone too")
    assert forecast_minutes(shop(), 100, odd, down={"gone": at(900)}) == {"A": 110}
    with pytest.raises(InputError, match="'emboss'"):
        forecast_minutes(shop(), 100, new=[odd.job])


def test_two_claims_on_one_machine_run_one_after_the_other():
    claims = [waiting(name, 30, machine="M", started=at(100)) for name in "AB"]
    assert forecast_minutes(shop(), 100, *claims) == {"A": 130, "B": 160}


def test_the_step_in_hand_goes_on_when_a_more_urgent_job_has_come_since():
    urgent = OpenJob.untouched(job("urgent", 10, arrival=80, due=120))
    done = forecast_minutes(
        shop(dispatch="edd"), 100, waiting("A", 60), urgent, last_finish={"work": at(70)}
    )
    assert done == {"A": 130, "urgent": 140}


def played_shops(*, setups=True):
    """Random shops that keep to their profiles: each one's ledger and its true completions."""
    checked = 0
    for seed in range(80):
        profile, jobs = random_case(seed)
        # Events tell neither who works on a step nor how long it has paused.
        plain = profile.model_dump() | {"operators": (), "leave_busy_cell": False}
        for one in plain["machines"]:
            one["downtime"] = ()
            for how in one["functions"].values():
                how["setup_minutes"] *= setups
        profile = type(profile).model_validate(plain)
        player = ShopPlayer(profile, MONDAY, reports_starts=True)
        # Nor do they tell how the shop breaks a tie, so it breaks them as the ledger lists jobs.
        for one in sorted(jobs, key=lambda one: (one.arrival, one.id)):
            player.add(one)
        player.advance(at(1215))
        ends = zip(player.jobs, player.completions(), strict=True)
        truth = {one.id: end for one, end in ends if end > player.now}
        yield ShopForecast(MemoryLedger(player.events()).live_shop(profile), player.now), truth
        checked += len(truth)
    assert checked > 200


def test_the_products_simulation_foretells_a_shop_that_keeps_to_its_profile():
    for product, truth in played_shops():
        done = run(product.learned.arrays, *product.compile(), NO_LUCK, ALL_JOBS).done
        ends = map(to_time, product.learned.calendar.clock(done))
        assert dict(zip((held.job.id for held in product.held), ends, strict=True)) == truth


def test_the_products_expected_times_are_exact_where_no_setup_can_be_saved():
    # An expected time is at least the bare time, which counts a setup for every step.
    for product, truth in played_shops(setups=False):
        found = product.deliveries().open_jobs
        assert {name: delivery.expected for name, delivery in found.items()} == truth


def as_open_job(record):
    done = record.steps_done()
    previous, start = record.reports.get(sum(done)), record.starts.get(sum(done) + 1)
    return OpenJob(
        record.job(),
        tuple(step.quantity for step in record.remaining_steps()),
        done,
        previous.time if previous else record.arrival,
        start and start.machine,
        start and start.time,
        previous and previous.machine,
    )


def test_a_forecast_from_the_true_floor_foretells_the_same():
    for product, truth in played_shops():
        live = product.live
        finishes = sorted(
            (report.time, report.machine, record.job().steps[number - 1].function)
            for record in live.open_jobs + live.recent_jobs
            for number, report in record.reports.items()
        )
        set_for = {machine: function for _, machine, function in finishes}
        floor = Floor(product.now, tuple(map(as_open_job, live.open_jobs)), last_function=set_for)
        assert forecast(live.profile, floor) == truth
