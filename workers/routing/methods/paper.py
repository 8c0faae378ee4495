"""The published routing method and its two baselines. docs/routing.md states them.

Capacity here is in units of each function, so a machine counts once for each that it serves.
"""

import numpy as np

from shopsim.arrays import NONE, Flags, Floats, Ints
from workers.routing.knapsack import assign
from workers.routing.methods.first_routing import favour_required
from workers.routing.problem.problem import RoutingProblem
from workers.routing.problem.shop_trials import ShopTrials
from workers.routing.tuning import TUNING

_ROUNDING = 1 + 1e-9


class Units:
    """The batch and the shops in units of the functions that the batch needs."""

    def __init__(self, problem: RoutingProblem) -> None:
        steps = [(k, step) for k, order in enumerate(problem.orders) for step in order.steps]
        column = {f: k for k, f in enumerate(dict.fromkeys(step.function for _, step in steps))}
        self.need = np.zeros((len(problem.orders), len(column)))
        for order, step in steps:
            self.need[order, column[step.function]] += step.quantity
        self.per_minute = np.zeros((len(problem.trials), len(column)))
        self.load = np.zeros_like(self.per_minute)
        for shop, trials in enumerate(problem.trials):
            for function in column.keys() & trials.forecast.planned.rates.keys():
                rates = trials.forecast.planned.rates[function]
                self.per_minute[shop, column[function]] = sum(1 / r.minutes_per_unit for r in rates)
            for step in (step for held in trials.held for step in held.steps_left):
                if step.function in column:
                    self.load[shop, column[step.function]] += step.quantity
        self.capacity = np.array(
            [self.until(shop, _period(trials)) for shop, trials in enumerate(problem.trials)]
        )

    def until(self, shop: int, minutes: float) -> Floats:
        """What the shop can do in so many working minutes."""
        rates: Floats = self.per_minute[shop]
        return rates * np.where(rates > 0, max(minutes, 0) * _ROUNDING, 0)


def route_by_knapsack(problem: RoutingProblem) -> Ints:
    """The most profit within each shop's capacity, blind to the load that is already there."""
    units = Units(problem)
    gain = favour_required(problem, problem.placeable_worth())
    # A function that no shop could run short of changes nothing.
    tight = np.flatnonzero((units.need.sum(axis=0) > units.capacity).any(axis=0))
    tight = tight[: max(1, TUNING.most_paper_capacity_cells // gain.size)]
    use = np.broadcast_to(units.need[:, None, tight], (*gain.shape, len(tight)))
    routing = assign(gain, use, units.capacity[:, tight], effort=1.0).shop.copy()
    return _with_required(problem, routing)


def route_greedily(problem: RoutingProblem) -> Ints:
    """Each order in turn goes to the most profitable shop that holds it on top of its load."""
    units = Units(problem)
    room = np.maximum(units.capacity - units.load, 0)
    routing = np.full(len(problem.orders), NONE)
    for order, need in enumerate(units.need):
        shop = next((k for k in _by_profit(problem, order) if (need <= room[k]).all()), NONE)
        if shop != NONE:
            routing[order] = shop
            room[shop] -= need
    return _with_required(problem, routing)


def move_late_orders(problem: RoutingProblem, routing: Ints) -> Ints:
    """Moves each order that would be late to a shop with room for it, the last order first.

    The published search has no stop rule. Here each order is moved at most once.
    """
    units, routing = Units(problem), routing.copy()
    late = np.zeros(len(routing), np.bool_)
    for shop, trials in enumerate(problem.trials):
        late[routing == shop] = _late(trials, routing == shop)
    untried = np.ones(len(routing), np.bool_)
    while len(waiting := np.flatnonzero(late & untried)):
        order = int(waiting[-1])
        untried[order], here = False, int(routing[order])
        for shop in _by_profit(problem, order):
            trials, need = problem.trials[shop], units.need[order]
            minutes = trials.stakes.deadline[trials.row_of[order]] - trials.start.now
            room = units.until(shop, minutes) - units.load[shop] - (routing == shop) @ units.need
            if shop != here and (need <= np.maximum(room, 0)).all():
                routing[order] = shop
                for changed in (here, shop):
                    placed = routing == changed
                    late[placed] = _late(problem.trials[changed], placed)
                break
    return routing


def _late(trials: ShopTrials, placed: Flags) -> list[bool]:
    """By the published network once the shop has one, and by the simulated forecast before."""
    rows = trials.row_of[placed]
    jobs = [trials.rows[row].job for row in rows]
    delivered = trials.forecast.paper_deliveries(jobs) if jobs else {}
    if delivered is not None:
        return [job.due is not None and delivered[job.id] > job.due for job in jobs]
    return list(trials.late(placed)[rows])


def _period(trials: ShopTrials) -> float:
    """Working minutes up to the median deadline."""
    deadlines = trials.stakes.deadline[trials.order_rows]
    return float(np.median(deadlines)) - trials.start.now if len(deadlines) else 0.0


def _by_profit(problem: RoutingProblem, order: int) -> list[int]:
    shops = np.flatnonzero(problem.candidate[order] & problem.prices.acceptable[order])
    return sorted(shops.tolist(), key=lambda shop: -problem.prices.profit[order, shop])


def _with_required(problem: RoutingProblem, routing: Ints) -> Ints:
    for order in np.flatnonzero(problem.required & (routing == NONE)).tolist():
        routing[order] = next(iter(_by_profit(problem, order)), NONE)
    return routing
