"""How long a step takes, and what it costs. Every estimate of either comes from here.

`step_minutes` is the rule, and the engine compiles that same function. The others choose the
machine that it is applied to. Times are working minutes on a machine, without lead time.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from messages.job import JobData
from messages.shop import Capability
from shopsim.arrays import NONE, Capabilities, Floats, ShopArrays
from shopsim.steps import StepTable, StepWork, take_ranges

# Far past the calendars' end for any real quantity, yet no sum of times overflows.
_SLOWEST_MINUTES_PER_UNIT = 1e30


class Rate(NamedTuple):
    """How fast, and at what cost, a machine does a function. A field is a number or an array."""

    minutes_per_unit: Any  # 0: it has no speed
    setup_minutes: Any
    makeready_minutes: Any
    run_factor: Any  # multiplies a step's own running time
    setup_factor: Any  # and its own setup
    cost_per_minute: Any = 0.0

    @classmethod
    def of(cls, how: Capability, cost_per_hour: float = 0.0) -> Self:
        speed, setups = how.units_per_hour, (how.setup_minutes, how.makeready_minutes)
        per_unit = min(60 / speed, _SLOWEST_MINUTES_PER_UNIT) if speed else 0.0
        return cls(per_unit, *setups, 1 / how.pace, 1.0, cost_per_hour / 60)


Rates = Mapping[str, Sequence[Rate]]  # of one shop, by function: one for each of its machines

_TIME_FIELDS = Rate._fields[
    :-1
]  # `Capabilities` has these too, and a step's time is linear in each


def step_minutes(step: Any, rate: Rate, setups: Any) -> Any:
    """The time of a `StepWork`, or of each step in a `StepTable`, at a rate that `can_do` it.

    `setups` is the share of the machine's setup that is paid, by a step with none of its own.
    """
    # Products stand for branches, so that it serves numbers, arrays and compiled code alike.
    fresh = 1 - step.part_done
    by_speed = (step.run_minutes < 0) * step.quantity * rate.minutes_per_unit
    own_run = (step.run_minutes > 0) * step.run_minutes * rate.run_factor
    own_setup = (step.setup_minutes > 0) * fresh * step.setup_minutes * rate.setup_factor
    usual_setup = fresh * rate.makeready_minutes + setups * rate.setup_minutes
    return by_speed + own_run + own_setup + (step.setup_minutes < 0) * usual_setup


def can_do(step: Any, rate: Rate) -> Any:
    """A machine with no speed does only steps that have their own running time."""
    return (step.run_minutes >= 0) | (rate.minutes_per_unit > 0)


def step_cost(step: Any, rate: Rate) -> Any:
    """As `step_minutes`, in money. It always includes the setup, and never the step's own cost."""
    return step_minutes(step, rate, 1.0) * rate.cost_per_minute


def job_cost(rates: Rates, job: JobData) -> float:
    """The steps' own costs, and each step on its cheapest able machine, if there is one."""
    total = 0.0
    for step in job.steps:
        total += step.cost or 0.0
        if step.needs_machine:
            work, machines = StepWork.of(step), rates.get(step.function, ())
            total += min([step_cost(work, r) for r in machines if can_do(work, r)], default=0.0)
    return total


def job_costs(shops: Sequence[Rates], jobs: Sequence[JobData]) -> Floats:
    """[job, shop]: `job_cost` for all pairs at once, but infinite where the shop is unable."""
    names: dict[str, int] = {}
    steps = StepTable.of([job.steps for job in jobs], lambda f: names.setdefault(f, len(names)))
    cost, job_of_step = np.zeros((len(jobs), len(shops))), steps.job_of_step()
    cost += np.bincount(job_of_step, steps.cost, len(jobs))[:, None]
    ends = np.bincount(steps.function - NONE).cumsum()
    by_function = np.split(steps.function.argsort(kind="stable"), ends)[1:]  # NONE comes first
    for function, places in zip(names, by_function, strict=False):
        own, owner = steps.regroup(np.array([0, len(places)]), places), job_of_step[places]
        for column, rates in enumerate(shops):
            cheapest = np.full(len(places), np.inf)
            for rate in set(rates.get(function, ())):
                np.minimum(cheapest, step_cost(own, rate), out=cheapest, where=can_do(own, rate))
            np.add.at(cost[:, column], owner, cheapest)
    return cost


def lead_minutes(steps: StepTable) -> Floats:
    """For each job: the clock minutes for which its steps need no machine."""
    jobs = len(steps.first_step) - 1
    return np.bincount(steps.job_of_step(), steps.lead_minutes, jobs).astype(np.float64)


def quickest_minutes(rows: Capabilities, steps: StepTable, setups: float = 1.0) -> Floats:
    """Each step, with its setup, on the machine that ends it soonest; 0 if there is none."""
    known, minutes = np.flatnonzero(steps.function != NONE), np.zeros(len(steps.function))
    if len(known):
        first_row, row = take_ranges(rows.first_of_function, steps.function[known])
        on_each = steps.regroup(first_row, known.repeat(np.diff(first_row)))
        rate = Rate(*(getattr(rows, field)[row] for field in _TIME_FIELDS))
        each = np.where(can_do(on_each, rate), step_minutes(on_each, rate, setups), np.inf)
        minutes[known] = np.minimum.reduceat(each, first_row[:-1])
    return np.where(np.isinf(minutes), 0.0, minutes)


def least_minutes(rows: Capabilities, steps: StepTable) -> Floats:
    """A lower bound on each step's time: on the quickest able machine, already set up for it."""
    return quickest_minutes(rows, steps, 0.0)


def mean_minutes(rows: Capabilities, steps: StepTable) -> Floats:
    """Each step's time at the mean speed or pace of its machines, with their mean setup."""
    first, machines = rows.first_of_function[:-1], np.diff(rows.first_of_function)

    def at_mean_speed(minutes: Floats) -> Floats:
        speeds = np.add.reduceat(1 / np.where(minutes > 0, minutes, np.inf), first)
        counted = np.add.reduceat(minutes > 0, first, dtype=np.int64)
        return np.asarray(counted / np.where(counted, speeds, 1.0))

    def mean(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, first) / machines)

    by_function = (
        at_mean_speed(rows.minutes_per_unit),
        mean(rows.setup_minutes),
        mean(rows.makeready_minutes),
        at_mean_speed(rows.run_factor),
        mean(rows.setup_factor),
    )
    rate = Rate(*(np.append(values, 0.0)[steps.function] for values in by_function))  # NONE: 0
    return np.asarray(step_minutes(steps, rate, 1))


def mean_and_variance(rows: Capabilities, steps: StepTable, setups: float) -> tuple[Floats, Floats]:
    """For each of the rows: of the minutes that the steps which it can do would take there."""
    functions = len(rows.first_of_function) - 1
    # A step's time is the sum of these parts, each times one of the row's factors.
    parts = [step_minutes(steps, Rate(*unit), setups) for unit in np.eye(len(_TIME_FIELDS))]
    factors = [getattr(rows, field) for field in _TIME_FIELDS]

    def mean_of(values: Floats) -> Floats:
        by_row = []
        for among in (steps.function != NONE, (steps.function != NONE) & (steps.run_minutes >= 0)):
            count = np.maximum(np.bincount(steps.function[among], minlength=functions), 1)
            total = np.bincount(steps.function[among], values[among], functions)
            by_row.append((total / count)[rows.function])
        return np.where(rows.minutes_per_unit > 0, *by_row)

    terms = list(zip(parts, map(mean_of, parts), factors, strict=True))
    minutes, variance = np.zeros(len(rows.machine)), np.zeros(len(rows.machine))
    for part, mean, factor in terms:
        minutes += mean * factor
        for other, other_mean, other_factor in terms:
            variance += (mean_of(part * other) - mean * other_mean) * (factor * other_factor)
    return minutes, variance


def machine_hours(units: float, machines: Sequence[Capability]) -> float:
    """The time for so many units of one function at these machines' mean speed, with no setup.

    Machines with no speed do not count. If none has one, units take no time.
    """
    speeds = [how.units_per_hour for how in machines if how.units_per_hour]
    return units / (sum(speeds) / len(speeds)) if speeds else 0.0


def scale_times(shop: ShopArrays, factor: float | Floats) -> ShopArrays:
    """The shop with all time on machines `factor` times as long: one number, or one a function."""
    rows = shop.capabilities
    scale = np.broadcast_to(factor, len(rows.first_of_function) - 1)[rows.function]
    scaled = rows._replace(**{field: getattr(rows, field) * scale for field in _TIME_FIELDS})
    return shop._replace(capabilities=scaled)
