"""A profile compiled for the simulator."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from messages.errors import InputError
from messages.job import Job
from messages.shop import Machine, Shift, ShopProfile
from shopsim.arrays import DISPATCH_RULES, Capabilities, Floats, ShopArrays, Stops
from shopsim.calendars import END_CLOCK, Calendar, calendar_of, make_calendar, merge_spans
from shopsim.timing import Rate, job_cost

_Spans = tuple[Floats, Floats]

# Far past the calendars' end for any real quantity, yet no sum of times overflows.
_SLOWEST_MINUTES_PER_UNIT = 1e30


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

    def missing_function(self, job: Job) -> str | None:
        """The first function of the job that the shop cannot do. None: it can do the job."""
        return next((s.function for s in job.steps if s.function not in self.rates), None)

    def require_able(self, jobs: Iterable[Job]) -> None:
        """Raises `InputError` for the first job that the shop can never do."""
        for job in jobs:
            if (function := self.missing_function(job)) is not None:
                raise InputError(f"job {job.id!r} needs {function!r}, {self._lack(function)}")

    def cost(self, job: Job) -> float:
        """Each step, setup included, on its cheapest able machine."""
        return job_cost(self.rates, job)

    def _lack(self, function: str) -> str:
        shop = f"shop {self.profile.id!r}"
        if not any(function in machine.functions for machine in self.profile.machines):
            return f"which no machine of {shop} does; add it to a machine, or mend the job"
        if not any(function in operator.functions for operator in self.profile.operators):
            return f"which no operator of {shop} can do; add it to an operator's functions"
        return f"whose operators are never on shift while {shop} is open; mend their shifts"


def compile_shop(profile: ShopProfile) -> Shop:
    calendar = calendar_of(profile)
    rosters = dict.fromkeys(operator.shifts for operator in profile.operators)
    absences = {shifts: _absences(profile, calendar, shifts) for shifts in rosters}
    skills = [
        set(operator.functions if _ever_present(absences[operator.shifts], calendar) else ())
        for operator in profile.operators
    ]
    functions = list(dict.fromkeys(f for machine in profile.machines for f in machine.functions))
    if skills:
        staffed = set().union(*skills)
        functions = [function for function in functions if function in staffed]
    function_index = {function: k for k, function in enumerate(functions)}
    skilled = np.zeros((len(skills), len(functions)), np.bool_)
    for row, known in zip(skilled, skills, strict=True):
        row[[function_index[f] for f in known if f in function_index]] = True

    capabilities = _capabilities(profile, function_index)
    cells: dict[str | None, int] = {}
    arrays = ShopArrays(
        capabilities,
        _stops(profile, calendar, absences),
        skilled,
        np.array([cells.setdefault(m.cell, len(cells)) for m in profile.machines], np.int64),
        DISPATCH_RULES[profile.dispatch],
        float(profile.move_minutes),
        profile.leave_busy_cell,
    )
    waits = [profile.waits.get(function) for function in functions]
    return Shop(
        profile,
        calendar,
        arrays,
        function_index,
        {machine.id: k for k, machine in enumerate(profile.machines)},
        _rates(profile, functions, capabilities),
        np.array([wait.minutes if wait else 0 for wait in waits], np.float64),
        np.array([wait.variability if wait else 0 for wait in waits], np.float64),
    )


def _capabilities(profile: ShopProfile, function_index: dict[str, int]) -> Capabilities:
    rows = sorted(
        (function_index[function], k, 60 / how.units_per_hour, how.setup_minutes)
        for k, machine in enumerate(profile.machines)
        for function, how in machine.functions.items()
        if function in function_index and how.units_per_hour
    )
    table = np.array(rows, np.float64).reshape(-1, 4)
    function, machine = table[:, 0].astype(np.int64), table[:, 1].astype(np.int64)
    by_machine = np.argsort(machine, kind="stable")
    return Capabilities(
        machine,
        function,
        np.minimum(table[:, 2], _SLOWEST_MINUTES_PER_UNIT),
        table[:, 3].copy(),
        function.searchsorted(np.arange(len(function_index) + 1)),
        by_machine,
        machine[by_machine].searchsorted(np.arange(len(profile.machines) + 1)),
    )


def _rates(profile: ShopProfile, functions: list[str], rows: Capabilities) -> dict[str, list[Rate]]:
    rates: dict[str, list[Rate]] = {function: [] for function in functions}
    for row, (machine, function) in enumerate(zip(rows.machine, rows.function, strict=True)):
        minutes, setup = float(rows.minutes_per_unit[row]), float(rows.setup_minutes[row])
        cost_per_minute = profile.machines[machine].cost_per_hour / 60
        rates[functions[function]].append(Rate(minutes, setup, cost_per_minute))
    return rates


def _absences(profile: ShopProfile, calendar: Calendar, shifts: tuple[Shift, ...]) -> _Spans:
    """The working minutes of the shop that lie outside an operator's shifts."""
    if not shifts:
        return np.empty(0), np.empty(0)
    own = make_calendar(profile.timezone, shifts, profile.holidays)
    return merge_spans(calendar.working(own.closes[:-1]), calendar.working(own.opens[1:]))


def _ever_present(absences: _Spans, calendar: Calendar) -> bool:
    begin, end = absences
    return bool((end - begin).sum() < calendar.working(END_CLOCK))


def _downtime(machine: Machine, calendar: Calendar) -> _Spans:
    return merge_spans(
        np.array([calendar.working_at(stop.start) for stop in machine.downtime], np.float64),
        np.array([calendar.working_at(stop.end) for stop in machine.downtime], np.float64),
    )


def _stops(
    profile: ShopProfile, calendar: Calendar, absences: dict[tuple[Shift, ...], _Spans]
) -> Stops:
    # Operators with the same shifts share their rows.
    blocks = [_downtime(machine, calendar) for machine in profile.machines]
    block_of_roster = {shifts: len(blocks) + k for k, shifts in enumerate(absences)}
    block = np.array([*range(len(blocks)), *(block_of_roster[o.shifts] for o in profile.operators)])
    blocks += absences.values()
    edges = np.cumsum([0, *(len(begin) for begin, _ in blocks)])
    breakdowns = [machine.breakdowns for machine in profile.machines]
    return Stops(
        edges[block],
        edges[block + 1],
        np.concatenate([begin for begin, _ in blocks]),
        np.concatenate([end for _, end in blocks]),
        np.array([b.mean_hours_between * 60 if b else 0 for b in breakdowns], np.float64),
        np.array([b.mean_repair_hours * 60 if b else 0 for b in breakdowns], np.float64),
    )
