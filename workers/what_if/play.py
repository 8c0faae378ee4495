"""Plays the same jobs, with the same luck, under two profiles of one shop."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from difflib import SequenceMatcher
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from messages.errors import InputError
from messages.job import Job, Step
from messages.shop import Capability, Machine, Shipping, ShopProfile
from shopsim.arrays import Floats
from shopsim.calendars import to_minutes, to_time
from shopsim.runs.figures import Figures, estimates
from shopsim.runs.order_book import order_book
from shopsim.runs.simulation import simulate_book
from shopsim.shop import Shop, compile_shop
from workers.cells.search.sample import has_chance
from workers.what_if import caveats
from workers.what_if.result import Intervals, Outcome, WhatIfResult

RUNS = 40
MOST_STEPS = 100_000  # with `RUNS`, some seconds of a worker

_FIGURES = ("late", "turnaround_minutes", "cost", "mean_utilisation")


class RecordedJob(NamedTuple):
    job: Job
    is_order: bool = False  # only a routed order has a delivery time and freight


class _Played(NamedTuple):
    figures: Floats  # [run, figure], as in `_FIGURES`
    utilisation: dict[str, Floats]  # by machine, for each run
    done_clock: Floats  # for each job, in the first run


def play_both(
    current: ShopProfile, changed: ShopProfile, recorded: Sequence[RecordedJob], seed: int = 0
) -> WhatIfResult:
    """Each job comes when it really did, to a shop that starts empty. `recorded` is by arrival.

    A job that either profile cannot make is left out of both, with a warning.
    """
    shops = compile_shop(current), compile_shop(changed)
    latest = _latest(recorded)
    obstacles = [[_obstacle(shop, one) for one in latest] for shop in shops]
    able = [one for one, *found in zip(latest, *obstacles, strict=True) if not any(found)]
    doubts = [*caveats.about_unable(*obstacles), *caveats.about_cut(len(latest), len(recorded))]
    if not able:
        raise InputError(" ".join(["no recorded job can be made under both profiles.", *doubts]))
    runs = RUNS if any(map(has_chance, shops)) else 1
    before, after = (
        _play(profile, machines, able, runs, seed)
        for profile, machines in zip((current, changed), _in_step(current, changed), strict=True)
    )
    jobs, zone = [one.job for one in able], ZoneInfo(current.timezone)
    first_day = min(job.arrival for job in jobs).astimezone(zone).date()
    last = to_time(float(max(before.done_clock.max(), after.done_clock.max())))
    last_day = last.astimezone(zone).date()
    shared = [machine for machine in before.utilisation if machine in after.utilisation]
    gained = {m: after.utilisation[m] - before.utilisation[m] for m in shared}
    return WhatIfResult(
        jobs=len(jobs),
        first_day=first_day,
        last_day=last_day,
        runs=runs,
        current=_outcome(before.figures, before.utilisation, least=0),
        changed=_outcome(after.figures, after.utilisation, least=0),
        difference=_outcome(after.figures - before.figures, gained, least=-np.inf),
        warnings=[
            *doubts,
            *caveats.about_dates(current, changed, first_day, last_day),
            *caveats.about_due_times(jobs),
            *caveats.about_fit(*_turnarounds(jobs, before.done_clock)),
            *caveats.about_accepting(current, changed),
        ],
    )


def warm_up() -> None:
    """Compiles the kernels, or loads them from the cache."""
    saw = Machine(id="saw", functions={"cut": Capability(units_per_hour=1)})
    shop = ShopProfile(id="shop", machines=(saw,))
    job = Job(id="job", arrival=datetime.now(UTC), steps=(Step(function="cut", quantity=1),))
    play_both(shop, shop, [RecordedJob(job)])


def _latest(recorded: Sequence[RecordedJob]) -> Sequence[RecordedJob]:
    steps = np.cumsum([len(one.job.steps) for one in reversed(recorded)])
    return recorded[len(recorded) - int(steps.searchsorted(MOST_STEPS, side="right")) :]


def _obstacle(shop: Shop, one: RecordedJob) -> str | None:
    if _shipping(shop.profile, one) is None:
        return f"does not ship to {one.job.destination}"
    return shop.why_unable(one.job)


def _shipping(profile: ShopProfile, one: RecordedJob) -> Shipping | None:
    if not one.is_order:
        return Shipping(0, 0)
    way, own_hours = profile.shipping(one.job.destination), one.job.delivery_hours or {}
    return way and way._replace(hours=own_hours.get(profile.id, way.hours))


def _in_step(one: ShopProfile, other: ShopProfile) -> tuple[list[Machine], list[Machine]]:
    """Their machines, with idle stand-ins that put each at the same place in both lists.

    A machine's breakdowns are drawn by its place, so one that is added or removed would
    otherwise give all behind it other luck.
    """
    ids, other_ids = ([machine.id for machine in shop.machines] for shop in (one, other))
    rows: tuple[list[Machine], list[Machine]] = [], []
    for _, *edges in SequenceMatcher(None, ids, other_ids, autojunk=False).get_opcodes():
        parts = one.machines[edges[0] : edges[1]], other.machines[edges[2] : edges[3]]
        length = len(rows[0]) + max(map(len, parts))
        for row, part in zip(rows, parts, strict=True):
            row.extend(part)
            # No real id holds a tab.
            row.extend(
                Machine.model_construct(id=f"\t{place}", functions={})
                for place in range(len(row), length)
            )
    return rows


def _play(
    profile: ShopProfile,
    machines: Sequence[Machine],
    recorded: Sequence[RecordedJob],
    runs: int,
    seed: int,
) -> _Played:
    jobs, fixed_cost = [], 0.0
    for one in recorded:
        job, way = one.job.at_shop(profile.id), _shipping(profile, one) or Shipping(0, 0)
        if job.due and way.hours:
            job = job.model_copy(update={"due": job.due - timedelta(hours=way.hours)})
        jobs.append(job)
        fixed_cost += way.cost + sum(step.cost or 0 for step in job.steps)
    book = order_book(profile.model_copy(update={"machines": tuple(machines)}), jobs)
    simulation = simulate_book(book, runs, seed)
    figures = dict(zip(Figures._fields, simulation.replications.figures.T, strict=True))
    places = [book.shop.machine_index[machine.id] for machine in profile.machines]
    shares = simulation.replications.utilisation[:, places]
    rates = np.array([machine.cost_per_hour for machine in profile.machines])
    figures["cost"] = fixed_cost + shares @ rates * figures["open_minutes"] / 60
    figures["mean_utilisation"] = shares.mean(axis=1)
    return _Played(
        np.column_stack([figures[name] for name in _FIGURES]),
        {machine.id: share for machine, share in zip(profile.machines, shares.T, strict=True)},
        simulation.done_clocks(),
    )


def _outcome(figures: Floats, utilisation: dict[str, Floats], least: float) -> Outcome:
    # Rounded, so that the dust of sums never passes for a difference.
    found = estimates(np.column_stack([figures, *utilisation.values()]).round(7))
    means = [mean + 0.0 for mean, _ in found]
    ends = [(max(least, mean - (margin or 0)), mean + (margin or 0)) for mean, margin in found]

    def named(values: Sequence[object]) -> dict[str, object]:
        by_machine = dict(zip(utilisation, values[len(_FIGURES) :], strict=True))
        return dict(zip(_FIGURES, values, strict=False), utilisation=by_machine)

    intervals = Intervals.model_validate(named(ends))
    return Outcome.model_validate(named(means) | {"intervals": intervals})


def _turnarounds(jobs: Sequence[Job], done_clock: Floats) -> tuple[list[float], list[float]]:
    """Of the finished jobs, in clock minutes: as they really were, and as played."""
    finished = [
        (to_minutes(job.arrival), to_minutes(job.completed), played)
        for job, played in zip(jobs, done_clock.tolist(), strict=True)
        if job.completed
    ]
    return [real - came for came, real, _ in finished], [end - came for came, _, end in finished]
