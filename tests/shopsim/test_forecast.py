from dataclasses import replace

import pytest

from messages import InputError
from shopsim.enterprise import ShopPlayer
from shopsim.floor import Floor, OpenJob
from shopsim.forecast import forecast
from tests.shopsim.shops import MONDAY, at, job, machine, minutes, random_case, shop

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


def test_a_forecast_from_the_true_floor_foretells_a_shop_that_keeps_to_its_profile():
    checked = 0
    for seed in range(80):
        profile, jobs = random_case(seed)
        # Events tell neither who works on a step nor how long it has paused.
        machines = tuple(m.model_copy(update={"downtime": ()}) for m in profile.machines)
        plain = {"operators": (), "machines": machines, "leave_busy_cell": False}
        profile = profile.model_copy(update=plain)
        player = ShopPlayer(profile, MONDAY, reports_starts=True)
        for one in jobs:
            player.add(one)
        player.advance(at(1215))
        truth = dict(zip((one.id for one in jobs), player.completions(), strict=True))
        foretold = forecast(profile, player.floor())
        assert foretold == {name: end for name, end in truth.items() if end > player.now}, seed
        checked += len(foretold)
    assert checked > 200
