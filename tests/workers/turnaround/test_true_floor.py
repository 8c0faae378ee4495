"""Random shops that use every field, and keep to their profiles, are foretold exactly."""

import random

import pytest

from messages.job import Step
from shopsim.arrays import ALL_JOBS, NO_LUCK
from shopsim.engine import run
from shopsim.enterprise import ShopPlayer
from tests.shopsim.shops import MONDAY, TICK, at, job, shift, shop
from workers.ledger.records.memory import MemoryLedger
from workers.turnaround.forecast import ShopForecast

FUNCTIONS = ("saw", "mill", "weld")


def random_step(draw):
    def minutes():
        return TICK * draw.uniform(0.5, 4)

    vendor = {"lead_hours": draw.uniform(1, 30)}
    if draw.random() < 0.2:
        return Step(function="plate", **vendor)
    own = {"run_minutes": minutes()}
    more = draw.choice([{}, own, own | {"setup_minutes": minutes()}, own | vendor])
    family = draw.choice([None, "steel", "brass"])
    return Step(function=draw.choice(FUNCTIONS), quantity=minutes(), family=family, **more)


def played(seed):
    """The forecast part of the way through, and the true completions of the jobs still open."""
    draw = random.Random(seed)
    machines = [
        {
            "id": f"M{k}",
            "cell": draw.choice("ab"),
            "shifts": draw.choice([[], [], [shift("09:00", "14:00")]]),
            "functions": {
                function: {
                    "units_per_hour": 60,
                    "setup_minutes": draw.choice([0, 25]),
                    "makeready_minutes": draw.choice([0, 7]),
                    "pace": draw.choice([1, 1.5]),
                }
            },
        }
        for k, function in enumerate([*FUNCTIONS, draw.choice(FUNCTIONS)])
    ]
    profile = shop(
        *machines,
        shifts=draw.choice([[], [shift("08:00", "16:00")]]),
        special_days=draw.choice(
            [[], [{"date": at(1440).date(), "start": "06:00", "end": "20:00"}]]
        ),
        dispatch=draw.choice(["fifo", "edd", "spt"]),
    )
    player = ShopPlayer(profile, MONDAY, reports_starts=True)
    for k, arrival in enumerate(sorted(draw.sample(range(1_000), 12))):
        more = {
            "steps": tuple(random_step(draw) for _ in range(draw.randint(1, 4))),
            "release": draw.choice([None, at(arrival + draw.uniform(0, 3_000))]),
            "priority": draw.choice([0, 0, 1]),
        }
        player.add(
            job(f"J{k:02}", 1, arrival=arrival, due=draw.randint(0, 5_000)).model_copy(update=more)
        )
    player.advance(at(draw.randint(1_000, 3_000)))
    ends = zip(player.jobs, player.completions(), strict=True)
    truth = {
        one.id: pytest.approx(end.timestamp(), abs=0.1, rel=0)
        for one, end in ends
        if end > player.now
    }
    return ShopForecast(MemoryLedger(player.events()).live_shop(profile), player.now), truth


@pytest.mark.parametrize("seed", range(60))
def test_the_simulation_and_the_last_lead_times_give_the_true_completions(seed):
    forecast, truth = played(seed)
    done = run(forecast.learned.arrays, *forecast.compile(), NO_LUCK, ALL_JOBS).done
    made = (max(forecast.now, forecast.learned.calendar.time_at(end)) for end in done)
    found = zip(forecast.held, made, strict=True)
    assert {one.job.id: one.delivered(end).timestamp() for one, end in found} == truth
