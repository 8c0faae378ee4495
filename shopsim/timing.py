"""How long a step takes, and what it costs. Every estimate of either comes from here.

`step_minutes` is the rule, and the engine compiles that same function. The others choose the
machine that it is applied to. Times are working minutes.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from messages.job import JobData
from messages.shop import Capability
from shopsim.arrays import NONE, Capabilities, Floats, ShopArrays
from shopsim.steps import StepTable, take_ranges


class Rate(NamedTuple):
    """How fast, and at what cost, a machine does a function. A field is a number or an array."""

    minutes_per_unit: Any
    setup_minutes: Any
    cost_per_minute: Any = 0.0


Rates = Mapping[str, Sequence[Rate]]  # of one shop, by function: one for each able machine


def step_minutes(step: Any, rate: Rate, setups: float) -> Any:
    """The time of a `Step`, or of each in a `StepTable`. `setups` is the share of a setup paid."""
    return step.quantity * rate.minutes_per_unit + setups * rate.setup_minutes


def step_cost(step: Any, rate: Rate) -> Any:
    """As `step_minutes`, in money. It always includes the setup."""
    return step_minutes(step, rate, 1.0) * rate.cost_per_minute


def job_cost(rates: Rates, job: JobData) -> float:
    """Each step on its cheapest able machine. One that the shop cannot do costs nothing."""
    total = 0.0
    for step in job.steps:
        if able := rates.get(step.function):
            total += min([step_cost(step, rate) for rate in able])
    return total


def job_costs(shops: Sequence[Rates], jobs: Sequence[JobData]) -> Floats:
    """[job, shop]: `job_cost` for all pairs at once, but infinite where the shop is unable."""
    names: dict[str, int] = {}
    steps = StepTable.of([job.steps for job in jobs], lambda f: names.setdefault(f, len(names)))
    cost, job_of_step = np.zeros((len(jobs), len(shops))), steps.job_of_step()
    ends = np.bincount(steps.function).cumsum()
    by_function = np.split(steps.function.argsort(kind="stable"), ends)
    for function, places in zip(names, by_function, strict=False):
        own, owner = steps.regroup(np.array([0, len(places)]), places), job_of_step[places]
        for column, rates in enumerate(shops):
            cheapest = np.full(len(places), np.inf)
            for rate in set(rates.get(function, ())):
                np.minimum(cheapest, step_cost(own, rate), out=cheapest)
            np.add.at(cost[:, column], owner, cheapest)
    return cost


def quickest_minutes(rows: Capabilities, steps: StepTable) -> Floats:
    """Each step, with its setup, on the machine that ends it soonest; 0 if there is none."""
    able, minutes = np.flatnonzero(steps.function != NONE), np.zeros(len(steps.function))
    if len(able):
        first_row, row = take_ranges(rows.first_of_function, steps.function[able])
        on_each = steps.regroup(first_row, able.repeat(np.diff(first_row)))
        rate = Rate(rows.minutes_per_unit[row], rows.setup_minutes[row])
        minutes[able] = np.minimum.reduceat(step_minutes(on_each, rate, 1), first_row[:-1])
    return minutes


def least_minutes(rows: Capabilities, steps: StepTable) -> Floats:
    """A lower bound on each step's time: on the fastest able machine, with no setup."""
    per_unit = np.minimum.reduceat(rows.minutes_per_unit, rows.first_of_function[:-1])
    return _at_function_rates(steps, per_unit, np.zeros(len(per_unit)))


def mean_minutes(rows: Capabilities, steps: StepTable) -> Floats:
    """Each step's time at the mean speed of its able machines, with their mean setup."""
    first, machines = rows.first_of_function[:-1], np.diff(rows.first_of_function)
    per_unit = machines / np.add.reduceat(1 / rows.minutes_per_unit, first)
    setup = np.add.reduceat(rows.setup_minutes, first) / machines
    return _at_function_rates(steps, per_unit, setup)


def mean_and_variance(rows: Capabilities, steps: StepTable, setups: float) -> tuple[Floats, Floats]:
    """For each of the rows: of the minutes that the steps of its function would take there."""
    functions = len(rows.first_of_function) - 1
    count = np.maximum(np.bincount(steps.function, minlength=functions), 1)
    mean, square = (
        (np.bincount(steps.function, steps.quantity**p, functions) / count)[rows.function]
        for p in (1, 2)
    )
    rate = Rate(rows.minutes_per_unit, rows.setup_minutes)
    minutes = step_minutes(steps._replace(quantity=mean), rate, setups)
    return minutes, (square - mean**2) * rows.minutes_per_unit**2


def machine_hours(units: float, machines: Sequence[Capability]) -> float:
    """The time for so many units of one function at these machines' mean speed, with no setup.

    Machines with no speed do not count. If none has one, units take no time.
    """
    speeds = [how.units_per_hour for how in machines if how.units_per_hour]
    return units / (sum(speeds) / len(speeds)) if speeds else 0.0


def scale_times(shop: ShopArrays, factor: float | Floats) -> ShopArrays:
    """The shop with steps and setups `factor` times as long: one number, or one a function."""
    rows = shop.capabilities
    scale = np.broadcast_to(factor, len(rows.first_of_function) - 1)[rows.function]
    scaled = rows._replace(
        minutes_per_unit=rows.minutes_per_unit * scale, setup_minutes=rows.setup_minutes * scale
    )
    return shop._replace(capabilities=scaled)


def _at_function_rates(steps: StepTable, per_unit: Floats, setup: Floats) -> Floats:
    # NONE takes the appended zeros.
    rate = Rate(np.append(per_unit, 0.0)[steps.function], np.append(setup, 0.0)[steps.function])
    return np.asarray(step_minutes(steps, rate, 1))
