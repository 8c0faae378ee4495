"""The published routing method and its two baselines. docs/routing.md states them.

Capacity here is in units of each function, so a machine counts once for each that it serves.
"""

from typing import Any

import numpy as np

from shopsim.arrays import NONE, Capabilities, Flags, Floats, Ints
from shopsim.steps import StepTable
from workers.routing.knapsack import assign
from workers.routing.methods.first_routing import favour_required
from workers.routing.methods.workload import Work, totals, work_of
from workers.routing.problem.problem import RoutingProblem
from workers.routing.problem.shop_trials import ShopTrials
from workers.routing.tuning import TUNING

_ROUNDING = 1 + 1e-9


class Units:
    """One shop's capacity and work, in units of the functions that `column` numbers.

    A step with its own time counts as the units that the shop could make in that time. Time at a
    vendor is no time to work in, and work that cannot begin within a period is no load on it.
    """

    def __init__(self, trials: ShopTrials, column: dict[str, int]) -> None:
        planned, self._trials = trials.forecast.planned, trials
        per_minute, units = _in_units(planned.arrays.capabilities, trials.jobs.steps)
        place = np.array([column.get(function, NONE) for function in planned.function_index], int)
        self._per_minute = np.zeros(len(column))
        self._per_minute[place[place != NONE]] = per_minute[place != NONE]
        work = work_of(trials, units)
        work = work._replace(function=place[work.function])
        self._work = work = Work._make(values[work.function != NONE] for values in work)
        self._need = totals(work, work.amount, (len(trials.rows), len(column)))
        self._deadline = trials.stakes.deadline.copy()
        np.minimum.at(self._deadline, work.row, work.end)
        deadlines = self._deadline[trials.order_rows]
        self.period_end = float(np.median(deadlines)) if len(deadlines) else trials.start.now

    def need(self, orders: Any) -> Floats:
        """[function] of one candidate order, or [order, function] of several."""
        return np.asarray(self._need[self._trials.row_of[orders]])

    def capacity(self, until: float) -> Floats:
        """What the shop can do up to this working minute."""
        minutes = max(until - self._trials.start.now, 0)
        return self._per_minute * np.where(self._per_minute > 0, minutes * _ROUNDING, 0)

    def room(self, until: float, placed: Flags | None = None) -> Floats:
        """The capacity less the load: the shop's jobs, and the batch's orders `placed` here."""
        trials, work = self._trials, self._work
        present = trials.mask(np.zeros(len(trials.row_of), np.bool_) if placed is None else placed)
        present[trials.order_rows.stop :] = False
        counts = present[work.row] & (work.begin <= max(until, trials.start.now))
        load = np.bincount(work.function, work.amount * counts, len(self._per_minute))
        return np.maximum(self.capacity(until) - load, 0)

    def holds(self, order: int, placed: Flags) -> bool:
        """Whether the room up to the order's own deadline is enough for it."""
        until = self._deadline[self._trials.row_of[order]]
        return bool((self.need(order) <= self.room(until, placed)).all())


def route_by_knapsack(problem: RoutingProblem) -> Ints:
    """The most profit within each shop's capacity, blind to the load that is already there."""
    shops = _units(problem)
    gain = favour_required(problem, problem.placeable_worth())
    capacity = np.array([units.capacity(units.period_end) for units in shops])
    needs = [units.need(trials.orders) for units, trials in zip(shops, problem.trials, strict=True)]
    # A function that no shop could run short of changes nothing.
    tight = np.flatnonzero((np.array([need.sum(axis=0) for need in needs]) > capacity).any(axis=0))
    tight = tight[: max(1, TUNING.most_paper_capacity_cells // gain.size)]
    use = np.zeros((*gain.shape, len(tight)))
    for shop, trials in enumerate(problem.trials):
        use[trials.orders, shop] = needs[shop][:, tight]
    routing = assign(gain, use, capacity[:, tight], effort=1.0).shop.copy()
    return _with_required(problem, routing)


def route_greedily(problem: RoutingProblem) -> Ints:
    """Each order in turn goes to the most profitable shop that holds it on top of its load."""
    shops = _units(problem)
    room = [units.room(units.period_end) for units in shops]
    routing = np.full(len(problem.orders), NONE)
    for order in range(len(routing)):
        for shop in _by_profit(problem, order):
            if ((need := shops[shop].need(order)) <= room[shop]).all():
                routing[order] = shop
                room[shop] -= need
                break
    return _with_required(problem, routing)


def route_to_cheapest(problem: RoutingProblem) -> Ints:
    """Each order goes to the shop at which it earns most, however busy that is."""
    orders = range(len(problem.orders))
    return np.array([next(iter(_by_profit(problem, order)), NONE) for order in orders], np.int64)


def move_late_orders(problem: RoutingProblem, routing: Ints) -> Ints:
    """Moves each order that would be late to a shop with room for it, the last order first.

    The published search has no stop rule. Here each order is moved at most once.
    """
    shops, routing = _units(problem), routing.copy()
    late = np.zeros(len(routing), np.bool_)
    for shop, trials in enumerate(problem.trials):
        late[routing == shop] = _late(trials, routing == shop)
    untried = np.ones(len(routing), np.bool_)
    while len(waiting := np.flatnonzero(late & untried)):
        order = int(waiting[-1])
        untried[order], here = False, int(routing[order])
        for shop in _by_profit(problem, order):
            if shop != here and shops[shop].holds(order, routing == shop):
                routing[order] = shop
                for changed in (here, shop):
                    placed = routing == changed
                    late[placed] = _late(problem.trials[changed], placed)
                break
    return routing


def _units(problem: RoutingProblem) -> list[Units]:
    """By shop, for the functions that the batch needs."""
    lists = (s for o in problem.orders for s in (o.steps, *(o.steps_by_shop or {}).values()))
    needed = dict.fromkeys(step.function for steps in lists for step in steps if step.needs_machine)
    column = {function: k for k, function in enumerate(needed)}
    return [Units(trials, column) for trials in problem.trials]


def _in_units(rows: Capabilities, steps: StepTable) -> tuple[Floats, Floats]:
    """The units that each function makes in a minute, and the units that each step counts as.

    Where no machine has a speed, a unit is a minute of all of them. The published method ignores
    a machine's setup, but a step's own setup and the makeready are always paid, and so count.
    """
    functions = len(rows.first_of_function) - 1
    machines = np.diff(rows.first_of_function)

    def summed(values: Floats) -> Floats:
        return np.asarray(np.bincount(rows.function, values, functions), np.float64)

    speed = summed(1 / np.where(rows.minutes_per_unit > 0, rows.minutes_per_unit, np.inf))
    per_minute = np.where(speed > 0, speed, 1.0)
    able = np.flatnonzero(steps.function != NONE)
    function, run, setup = steps.function[able], steps.run_minutes[able], steps.setup_minutes[able]
    setup = np.where(setup < 0, (summed(rows.makeready_minutes) / machines)[function], setup)
    minutes = (
        np.maximum(run, 0) / summed(1 / rows.run_factor)[function] + setup / machines[function]
    )
    units = np.zeros(len(steps.function))
    units[able] = np.where(run < 0, steps.quantity[able], 0) + minutes * per_minute[function]
    return per_minute, units


def _late(trials: ShopTrials, placed: Flags) -> list[bool]:
    """By the published network once the shop has one, and by the simulated forecast before."""
    rows = trials.row_of[placed]
    jobs = [trials.rows[row].job for row in rows]
    delivered = trials.forecast.paper_deliveries(jobs) if jobs else {}
    if delivered is not None:
        return [job.due is not None and delivered[job.id] > job.due for job in jobs]
    return list(trials.late(placed)[rows])


def _by_profit(problem: RoutingProblem, order: int) -> list[int]:
    shops = np.flatnonzero(problem.candidate[order] & problem.prices.acceptable[order])
    return sorted(shops.tolist(), key=lambda shop: -problem.prices.profit[order, shop])


def _with_required(problem: RoutingProblem, routing: Ints) -> Ints:
    for order in np.flatnonzero(problem.required & (routing == NONE)).tolist():
        routing[order] = next(iter(_by_profit(problem, order)), NONE)
    return routing
