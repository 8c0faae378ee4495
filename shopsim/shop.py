"""A profile compiled for the simulator."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from messages.errors import InputError
from messages.job import Job, JobData, Step
from messages.shop import ShopProfile
from shopsim.arrays import DISPATCH_RULES, NONE, Capabilities, Floats, ShopArrays
from shopsim.calendars import Calendar, calendar_of
from shopsim.rosters import Roster, Rosters, minutes_on_shift
from shopsim.steps import StepTable, StepWork
from shopsim.timing import Rate, job_cost


@dataclass(frozen=True, eq=False)
class Shop:
    """A profile with all that derives from it. Compile it once and keep it."""

    profile: ShopProfile
    calendar: Calendar
    arrays: ShopArrays
    function_index: dict[str, int]  # only what the shop has a machine and an operator for
    machine_index: dict[str, int]
    rates: dict[str, list[Rate]]  # by function
    wait_minutes: Floats  # for each function
    wait_variability: Floats

    def missing_function(self, job: JobData) -> str | None:
        """The function of the first step that the shop cannot do. None: it can do the job."""
        unable = self._first_unable(job)
        return None if unable is None else unable[1].function

    def why_unable(self, job: JobData) -> str | None:
        """Words to follow the shop's id, such as "cannot do Fold". None: it can do the job."""
        if (unable := self._first_unable(job)) is None:
            return None
        number, step = unable
        if step.function in self.rates:
            return f"has no speed for {step.function}, and step {number} has no run_minutes"
        return f"cannot do {step.function}"

    def require_able(self, jobs: Iterable[Job]) -> None:
        """Raises `InputError` for the first job that the shop can never do."""
        for job in jobs:
            if not job.steps:
                raise InputError(
                    f"job {job.id!r} has no steps, only the product {job.product!r}; "
                    "give the products too"
                )
            if (function := self.missing_function(job)) is not None:
                raise InputError(f"job {job.id!r} needs {function!r}, {self._lack(function)}")

    def cost(self, job: JobData) -> float:
        """Each step, setup included, on its cheapest able machine, and its own cost. No freight."""
        return job_cost(self.rates, job.at_shop(self.profile.id))

    def open_minutes(self, begin: float, end: float) -> Floats:
        """For each machine: the minutes of its shifts between two working minutes."""
        return minutes_on_shift(self.arrays.stops, begin, end)

    def doable(self, steps: StepTable) -> StepTable:
        """With the function NONE for each step that needs a speed which no machine has."""
        if not self._without_speed:
            return steps
        lacking = [self.function_index[function] for function in self._without_speed]
        unable = np.isin(steps.function, lacking) & (steps.run_minutes < 0)
        return steps._replace(function=np.where(unable, NONE, steps.function))

    @cached_property
    def _without_speed(self) -> set[str]:
        return {f for f, rates in self.rates.items() if not any(r.minutes_per_unit for r in rates)}

    def _first_unable(self, job: JobData) -> tuple[int, Step] | None:
        for number, step in enumerate(job.at_shop(self.profile.id).steps, 1):
            if step.function not in self.rates:
                if step.needs_machine:
                    return number, step
            elif step.function in self._without_speed and StepWork.of(step).run_minutes < 0:
                return number, step
        return None

    def _lack(self, function: str) -> str:
        shop, operators = f"shop {self.profile.id!r}", self.profile.operators
        machines = [machine for machine in self.profile.machines if function in machine.functions]
        if function in self.rates:
            return (
                f"for which no working machine of {shop} has a speed; "
                "give the step its run_minutes, or a machine its units_per_hour"
            )
        if not machines:
            return f"which no machine of {shop} does; add it to a machine, or mend the job"
        if operators and not any(function in operator.functions for operator in operators):
            return f"which no operator of {shop} can do; add it to an operator's functions"
        who = "operators are never on shift"
        if all(machine.shifts for machine in machines):
            who = f"machines are never on shift{' with an operator' if operators else ''}"
        return f"whose {who} while {shop} is open; mend their shifts"


def compile_shop(profile: ShopProfile) -> Shop:
    calendar = calendar_of(profile)
    rosters = Rosters(profile, calendar)
    able = _able_machines(profile, rosters)
    function_index = {function: k for k, function in enumerate(able)}
    skilled = np.zeros((len(profile.operators), len(able)), np.bool_)
    for row, operator in zip(skilled, profile.operators, strict=True):
        if rosters.overlap(operator.shifts, ()):
            row[[function_index[f] for f in operator.functions if f in able]] = True

    cells: dict[str | None, int] = {}
    arrays = ShopArrays(
        _capabilities(able, len(profile.machines)),
        rosters.stops(),
        calendar,
        skilled,
        np.array([cells.setdefault(m.cell, len(cells)) for m in profile.machines], np.int64),
        DISPATCH_RULES[profile.dispatch],
        float(profile.move_minutes),
        profile.leave_busy_cell,
    )
    waits = [profile.waits.get(function) for function in able]
    return Shop(
        profile,
        calendar,
        arrays,
        function_index,
        {machine.id: k for k, machine in enumerate(profile.machines)},
        {function: list(rates.values()) for function, rates in able.items()},
        np.array([wait.minutes if wait else 0 for wait in waits], np.float64),
        np.array([wait.variability if wait else 0 for wait in waits], np.float64),
    )


def _able_machines(profile: ShopProfile, rosters: Rosters) -> dict[str, dict[int, Rate]]:
    """By function and machine. One that is never on shift with a skilled operator is left out."""
    crews: dict[str, set[Roster]] = {}
    for operator in profile.operators:
        for function in operator.functions:
            crews.setdefault(function, set()).add(operator.shifts)
    able: dict[str, dict[int, Rate]] = {}
    for k, machine in enumerate(profile.machines):
        for function, how in machine.functions.items():
            crew = crews.get(function, set()) if profile.operators else {()}
            if any(rosters.overlap(machine.shifts, shifts) for shifts in crew):
                able.setdefault(function, {})[k] = Rate.of(how, machine.cost_per_hour)
    return able


def _capabilities(able: dict[str, dict[int, Rate]], machines: int) -> Capabilities:
    machine = np.array([k for rates in able.values() for k in rates], np.int64)
    function = np.arange(len(able)).repeat([len(rates) for rates in able.values()])
    table = np.array([rate for rates in able.values() for rate in rates.values()], np.float64)
    rate = Rate._make(table.reshape(-1, len(Rate._fields)).T.copy())
    by_machine = np.argsort(machine, kind="stable")
    return Capabilities(
        machine,
        function,
        rate.minutes_per_unit,
        rate.setup_minutes,
        rate.makeready_minutes,
        rate.run_factor,
        rate.setup_factor,
        function.searchsorted(np.arange(len(able) + 1)),
        by_machine,
        machine[by_machine].searchsorted(np.arange(machines + 1)),
    )
