"""Three machine shops: few, long jobs with lead times of weeks, and one batch a day."""

from collections import Counter
from collections.abc import Collection, Iterator
from datetime import datetime, timedelta
from functools import cache
from typing import NamedTuple

import numpy as np

from messages.job import Job
from messages.shop import Capability, DispatchRule, Machine, Shift, ShopProfile
from shopsim.calendars import DAYS, calendar_of
from shopsim.enterprise.demand import working_days_after
from shopsim.enterprise.parts import OPERATIONS, draw_job, estimated_minutes
from shopsim.enterprise.scenarios import START, Batch, Enterprise, Site
from shopsim.enterprise.truth import Drift, true_profile

# The planners' hours are a fifth short of the truth, and vendors overrun more often than not.
MACHINE_SHOP_DRIFT = Drift(
    slowdown=1.25,
    variability=0.4,
    days_between_outages=60,
    outage_hours=16,
    vendor_slowdown=1.1,
    vendor_variability=0.2,
)

_HISTORY_WEEKS = 8
_BATCH_HOUR = 15  # UTC: the morning in all three towns
# Shares of the true capacity of the busiest function.
_LOAD_IN_HISTORY = 0.8
_WALK_IN_LOAD = 0.25
_ORDER_LOAD = 0.65
_WEEKLY_SWING = 0.25  # sigma of the logarithm of a week's demand
_PILOT_JOBS = 1_500


class _Works(NamedTuple):
    name: str
    timezone: str
    shift: Shift
    dispatch: DispatchRule
    cost_factor: float
    paces: dict[str, tuple[float, ...]]  # by function: one for each machine
    freight: dict[str, tuple[float, float]]  # by destination: hours and cost


_WORKS = (
    _Works(
        "dayton",
        "America/New_York",
        Shift(days=DAYS[:5], start="06:00", end="22:00"),
        "edd",
        1.0,
        {"Turn": (1, 0.9), "Mill": (1.1, 1, 1, 0.85), "Grind": (1,), "Weld": (1,)},
        {"east": (24, 45), "central": (24, 55), "south": (48, 90), "*": (96, 170)},
    ),
    _Works(
        "tulsa",
        "America/Chicago",
        Shift(days=DAYS[:4], start="06:00", end="16:30"),
        "fifo",
        0.82,
        {"Turn": (1, 0.9, 0.8), "Mill": (1, 0.9, 0.9, 0.8), "Weld": (1.1,)},
        {"central": (24, 40), "south": (24, 50), "east": (72, 110), "west": (72, 120)},
    ),
    _Works(
        "reno",
        "America/Los_Angeles",
        Shift(days=DAYS[:5], start="07:00", end="16:00"),
        "edd",
        1.25,
        {"Turn": (1.2, 1.1), "Mill": (1.4, 1.2, 1.1), "Grind": (1.1,)},
        {"west": (24, 40), "canada": (72, 130), "*": (96, 150)},
    ),
)
_IN_EVERY_SHOP = {"Saw": (1.0,), "Deburr": (1.0,), "Inspect": (1.0,)}


def machine_enterprise(
    seed: int = 0,
    *,
    days: int = 60,
    load: float = 1.0,
    drift: Drift = MACHINE_SHOP_DRIFT,
    start: datetime = START,
) -> Enterprise:
    """Three machine shops with eight weeks of history, and a batch on each working day.

    `days` counts working days. `load` multiplies the orders, whose number swings by the week.
    """
    order_random, *site_randoms = np.random.default_rng(seed).spawn(1 + len(_WORKS))
    midnights = [working_days_after(start - timedelta(1), n + 1) for n in range(days)]
    end = midnights[-1] + timedelta(days=1) if days else start
    sites = tuple(
        _site(works, start, end, drift, random)
        for works, random in zip(_WORKS, site_randoms, strict=True)
    )
    a_day = load * _ORDER_LOAD * sum(_jobs_a_week(site.profile) for site in sites) / 5
    swings = order_random.lognormal(-(_WEEKLY_SWING**2) / 2, _WEEKLY_SWING, days // 5 + 1)
    batches = (
        _batch(k + 1, day + timedelta(hours=_BATCH_HOUR), a_day * swings[k // 5], order_random)
        for k, day in enumerate(midnights)
    )
    return Enterprise(sites, tuple(batches), history_ends=start, time_scale=20)


def _batch(number: int, closes: datetime, mean: float, random: np.random.Generator) -> Batch:
    ago = np.sort(random.integers(1, 20 * 60, max(1, random.poisson(mean))))[::-1].tolist()
    orders = (
        draw_job(f"SO{number:03}-{k:02}", closes - timedelta(minutes=minutes), random)
        for k, minutes in enumerate(ago, 1)
    )
    return Batch(closes, tuple(orders))


def _site(
    works: _Works, start: datetime, end: datetime, drift: Drift, random: np.random.Generator
) -> Site:
    profile = ShopProfile.model_validate(
        {
            "id": works.name,
            "timezone": works.timezone,
            "dispatch": works.dispatch,
            "move_minutes": 30,
            "shifts": [works.shift],
            "machines": list(_machines(works)),
            "destinations": {to: {"hours": h, "cost": c} for to, (h, c) in works.freight.items()},
        }
    )
    calendar, begins = calendar_of(profile), start - timedelta(weeks=_HISTORY_WEEKS)
    functions = _functions(profile)
    jobs: list[Job] = []
    for since, until, load in ((begins, start, _LOAD_IN_HISTORY), (start, end, _WALK_IN_LOAD)):
        count = random.poisson(load * _jobs_a_week(profile) * ((until - since) / timedelta(7)))
        minutes = random.uniform(calendar.working_at(since), calendar.working_at(until), count)
        for working in np.sort(minutes).round().tolist():
            arrival = calendar.time_at(working, starting=True)
            job = draw_job(f"{works.name}-{len(jobs) + 1:04}", arrival, random, functions)
            jobs.append(job.model_copy(update={"destination": None}))  # its customer collects it
    truth = true_profile(profile, drift, begins, end, int(random.integers(2**62)))
    return Site(profile, truth, tuple(jobs), drift)


def _machines(works: _Works) -> Iterator[Machine]:
    for function, paces in (_IN_EVERY_SHOP | works.paces).items():
        usual = OPERATIONS[function]
        for number, pace in enumerate(paces, 1):
            how = Capability(pace=pace)
            if usual.setup_minutes is None:
                speed = 60 / usual.minutes_per_piece
                how = Capability(units_per_hour=speed, setup_minutes=12, makeready_minutes=5)
            yield Machine(
                id=f"{function}{number}",
                cell="bench" if function in _IN_EVERY_SHOP else "machining",
                cost_per_hour=round(usual.cost_per_hour * works.cost_factor * pace**0.5, 2),
                functions={function: how},
            )


def _functions(profile: ShopProfile) -> frozenset[str]:
    return frozenset(function for machine in profile.machines for function in machine.functions)


def _jobs_a_week(profile: ShopProfile) -> float:
    """The jobs that fill the shop's busiest function, at the usual drift."""
    calendar = calendar_of(profile)
    week = calendar.working_at(START + timedelta(7)) - calendar.working_at(START)
    needed = _minutes_per_job(_functions(profile))
    supplied = dict.fromkeys(needed, 0.0)
    for machine in profile.machines:
        for function, how in machine.functions.items():
            supplied[function] += week * how.pace
    return min(supplied[f] / needed[f] for f in needed) / MACHINE_SHOP_DRIFT.slowdown


@cache
def _minutes_per_job(functions: Collection[str]) -> dict[str, float]:
    random = np.random.default_rng(0)
    total: Counter[str] = Counter()
    for _ in range(_PILOT_JOBS):
        for step in draw_job("pilot", START, random, functions).steps:
            total[step.function] += round(estimated_minutes(step))
    return {function: total[function] / _PILOT_JOBS for function in functions}
