"""Seeded cases at the sizes of the published study, and at any multiple of them."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from messages.job import Job
from messages.shop import Shift, ShopProfile
from shopsim.calendars import DAYS, calendar_of
from shopsim.enterprise.catalog import FULL_SERVICE, QUICK_PRINT, Catalog
from shopsim.enterprise.demand import draw_steps, priced_job, rated_minutes, working_days_after
from shopsim.enterprise.equipment import draw_machines, jobs_per_minute, machine_counts
from shopsim.enterprise.truth import AS_PROFILED, Drift, true_profile

START = datetime(2026, 3, 2, tzinfo=UTC)  # a Monday; Europe's clocks change four weeks on

_USUAL_DRIFT = Drift()
_BATCH_HOURS = (9, 13)
_DUE_HOURS = (12, 17)


@dataclass(frozen=True)
class Site:
    profile: ShopProfile  # what shopmesh is told
    truth: ShopProfile  # how the shop works
    walk_ins: tuple[Job, ...] = ()
    drift: Drift = AS_PROFILED  # for what `truth` cannot hold: steps' own setups and lead times


@dataclass(frozen=True)
class Batch:
    closes: datetime
    orders: tuple[Job, ...]


@dataclass(frozen=True)
class Enterprise:
    sites: tuple[Site, ...]
    batches: tuple[Batch, ...]
    # Walk-ins before this are the shops' history, from when they took all their jobs themselves.
    history_ends: datetime | None = None
    time_scale: int = 1  # its lead times are about so many times those of the published study

    @property
    def start(self) -> datetime:
        """When the first batch closes, or the first walk-in comes."""
        walk_ins = (job.arrival for site in self.sites for job in site.walk_ins)
        return min([self.batches[0].closes, *walk_ins])


class _Town(NamedTuple):
    name: str
    timezone: str
    hours: tuple[str, str]
    machines: int
    cost_factor: float
    delivery_hours: float
    walk_in_load: float
    lacks: str | None  # a kind of machine


_TOWNS = (
    _Town("leeds", "Europe/London", ("07:00", "19:00"), 10, 1.0, 2, 0.15, None),
    _Town("porto", "Europe/Lisbon", ("08:00", "17:00"), 10, 0.72, 6, 0.3, "Coiler"),
    _Town("basel", "Europe/Zurich", ("07:30", "16:30"), 10, 1.3, 3, 0.15, "Binder"),
)


def print_enterprise(
    seed: int = 0,
    *,
    days: int = 10,
    scale: int = 1,
    orders_in_batch: int | None = None,
    drift: Drift = _USUAL_DRIFT,
    start: datetime = START,
) -> Enterprise:
    """Three shops with 12 functions, and two batches of about 32 orders on each working day.

    `scale` multiplies the shops and the orders. `days` counts working days.
    """
    order_random, *site_randoms = np.random.default_rng(seed).spawn(1 + len(_TOWNS) * scale)
    midnights = [working_days_after(start - timedelta(1), n + 1) for n in range(days)]
    batches: list[Batch] = []
    for closes in (day + timedelta(hours=hour) for day in midnights for hour in _BATCH_HOURS):
        size = (orders_in_batch or 32 * scale) * order_random.uniform(0.7, 1.3)
        batches.append(_batch(len(batches) + 1, closes, max(1, round(size)), order_random))
    end = batches[-1].closes + timedelta(hours=8) if batches else start
    sites = (_site(k, start, end, drift, random) for k, random in enumerate(site_randoms))
    return Enterprise(tuple(sites), tuple(batches))


def turnaround_case(
    seed: int = 0,
    *,
    scale: int = 1,
    jobs: int | None = None,
    load: float = 0.75,
    drift: Drift = _USUAL_DRIFT,
) -> Site:
    """One shop with 25 functions, 21 machines and 3,313 walk-ins. `scale` multiplies both.

    `load` is the share of its time that the profile says the busiest kind of machine needs.
    """
    random = np.random.default_rng(seed)
    count = 3313 * scale if jobs is None else jobs
    profile, walk_ins = _full_service(21 * scale, count, load, (2.0, 480.0), random)
    end = walk_ins[-1].arrival if walk_ins else START
    return Site(profile, true_profile(profile, drift, START, end, seed), walk_ins)


def cell_case(
    seed: int = 0,
    *,
    scale: int = 1,
    jobs: int | None = None,
    machines: int | None = None,
    load: float = 1.0,
    variability: float = 0.25,
) -> tuple[ShopProfile, tuple[Job, ...]]:
    """A shop with 25 functions and 74 machines, laid out in departments, and 223 jobs for it."""
    count = 223 * scale if jobs is None else jobs
    random = np.random.default_rng(seed)
    profile, walk_ins = _full_service(machines or 74 * scale, count, load, (1.3, 50.0), random)
    return profile.model_copy(update={"variability": variability}), walk_ins


def _full_service(
    machines: int, jobs: int, load: float, slack: tuple[float, float], random: np.random.Generator
) -> tuple[ShopProfile, tuple[Job, ...]]:
    counts = machine_counts(FULL_SERVICE, machines)
    profile = ShopProfile(
        id="ghent",
        timezone="Europe/Brussels",
        move_minutes=15,
        shifts=(Shift(days=DAYS[:5], start="06:00", end="22:00"),),
        machines=draw_machines(FULL_SERVICE, counts, random),
    )
    gaps = random.exponential(1 / (load * jobs_per_minute(FULL_SERVICE, counts)), jobs)
    arrivals = calendar_of(profile).working_at(START) + np.cumsum(gaps)
    return profile, _walk_ins(profile, FULL_SERVICE, arrivals.tolist(), slack, random)


def _site(
    number: int, start: datetime, end: datetime, drift: Drift, random: np.random.Generator
) -> Site:
    copy, town = number // len(_TOWNS), _TOWNS[number % len(_TOWNS)]
    kinds = tuple(kind for kind in QUICK_PRINT.kinds if kind.name != town.lacks)
    functions = {function for kind in kinds for function in kind.functions}
    catalog = Catalog(kinds, tuple(p for p in QUICK_PRINT.products if functions >= set(p.route)))
    counts = machine_counts(catalog, town.machines)
    cost_factor = town.cost_factor * (random.uniform(0.9, 1.1) if copy else 1)
    profile = ShopProfile(
        id=f"{town.name}-{copy + 1}" if copy else town.name,
        timezone=town.timezone,
        move_minutes=8,
        delivery_hours=town.delivery_hours,
        shifts=(Shift(days=DAYS[:5], start=town.hours[0], end=town.hours[1]),),
        machines=draw_machines(catalog, counts, random, cost_factor),
    )
    calendar = calendar_of(profile)
    first, last = calendar.working_at(start), calendar.working_at(end)
    count = random.poisson((last - first) * town.walk_in_load * jobs_per_minute(catalog, counts))
    arrivals = np.sort(random.uniform(first, last, count)).tolist()
    walk_ins = _walk_ins(profile, catalog, arrivals, (2.0, 720.0), random)
    truth = true_profile(profile, drift, start, end, int(random.integers(2**62)))
    return Site(profile, truth, walk_ins)


def _walk_ins(
    profile: ShopProfile,
    catalog: Catalog,
    arrivals: list[float],
    slack: tuple[float, float],
    random: np.random.Generator,
) -> tuple[Job, ...]:
    """Each is due after a multiple of its own work, and about so many more working minutes."""
    calendar, (times_work, more_minutes), jobs = calendar_of(profile), slack, []
    for number, working in enumerate(arrivals, 1):
        steps = draw_steps(catalog.products, random)
        allowed = times_work * sum(map(rated_minutes, steps))
        allowed += more_minutes * random.uniform(0.5, 1.5)
        arrival = calendar.time_at(working, starting=True).replace(microsecond=0)
        due = calendar.time_at(round(working + allowed))
        jobs.append(priced_job(f"{profile.id}-{number:04}", arrival, due, steps, catalog, random))
    return tuple(jobs)


def _batch(number: int, closes: datetime, size: int, random: np.random.Generator) -> Batch:
    orders = []
    for k, seconds in enumerate(np.sort(random.integers(60, 4 * 3600, size))[::-1].tolist(), 1):
        steps = draw_steps(QUICK_PRINT.products, random)
        day = working_days_after(closes, int(random.choice([1, 2, 3], p=[0.45, 0.35, 0.2])))
        due = day.replace(hour=int(random.choice(_DUE_HOURS)))
        arrival = closes - timedelta(seconds=seconds)
        orders.append(priced_job(f"B{number:03}-{k:03}", arrival, due, steps, QUICK_PRINT, random))
    return Batch(closes, tuple(orders))
