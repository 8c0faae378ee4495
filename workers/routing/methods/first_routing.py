"""The knapsack stage: a first routing within capacity, and a bound on any routing's profit."""

import math
from collections.abc import Callable

import numpy as np

from shopsim.arrays import NONE, Flags, Floats, Ints
from workers.routing.knapsack import Assignment, assign
from workers.routing.methods.capacity import (
    Capacity,
    likely_capacity,
    likely_work,
    pools_of,
    utmost_capacity,
)
from workers.routing.methods.workload import totals
from workers.routing.problem.problem import RoutingProblem
from workers.routing.problem.shop_trials import ShopTrials
from workers.routing.tuning import TUNING


def first_routing(problem: RoutingProblem) -> Ints:
    """The knapsack places the orders with a due time. The rest go where they hold up least."""
    worth = problem.placeable_worth()
    dated = np.array([order.due is not None for order in problem.orders])
    gain = np.where(dated[:, None], favour_required(problem, worth), -np.inf)
    routing = _solve(problem, gain, likely_capacity).shop.copy()
    homeless = (routing == NONE) & (problem.required | ~dated) & np.isfinite(worth).any(axis=1)
    if homeless.any():
        _share_out(problem, routing, np.flatnonzero(homeless))
    return routing


def profit_bound(problem: RoutingProblem, earned: float) -> float:
    """No routing earns more, if it leaves late only required orders and jobs that are late now.

    A routing that takes a chance may have `earned` more. Then the bound is the one that holds for
    any routing at all: each order at its best shop.
    """
    prices = problem.prices
    best = np.where(prices.acceptable, prices.profit, -np.inf).max(axis=1, initial=-np.inf)
    forced = problem.required & np.isfinite(best)
    ceiling = math.fsum(np.where(forced, best, np.maximum(best, 0)).tolist())
    if earned >= ceiling or (prices.allowed & ~problem.candidate).any():
        return max(earned, ceiling)
    gain = np.where(prices.acceptable & ~problem.required[:, None], prices.profit, -np.inf)
    bound = _solve(problem, gain, utmost_capacity).bound + math.fsum(best[forced].tolist())
    if math.isclose(bound, earned, rel_tol=1e-9):
        return earned
    return min(bound, ceiling) if bound > earned else ceiling


def favour_required(problem: RoutingProblem, gain: Floats) -> Floats:
    """Gains in which a required order outweighs all others, though it may be left out."""
    everything = np.maximum(gain, 0).max(axis=1, initial=0).sum()
    return np.asarray(gain + problem.required[:, None] * everything)


def _solve(
    problem: RoutingProblem, gain: Floats, model: Callable[[ShopTrials, int], Capacity]
) -> Assignment:
    most_rows = max(1, min(TUNING.most_capacity_rows, TUNING.most_capacity_cells // gain.size))
    found = {
        k: model(trials, most_rows) for k, trials in enumerate(problem.trials) if len(trials.orders)
    }
    rows = max((len(capacity.minutes) for capacity in found.values()), default=0) or 1
    use, minutes = np.zeros((*gain.shape, rows)), np.full((gain.shape[1], rows), np.inf)
    gain = gain.copy()
    for shop, capacity in found.items():
        orders = problem.trials[shop].orders
        use[orders, shop, : len(capacity.minutes)] = capacity.use
        minutes[shop, : len(capacity.minutes)] = capacity.minutes
        gain[orders[~capacity.in_time], shop] = -np.inf
    effort = max(TUNING.least_knapsack_effort, problem.pairs / TUNING.pairs_per_knapsack_effort)
    return assign(gain, use, minutes, effort=effort)


def _share_out(problem: RoutingProblem, routing: Ints, orders: Ints) -> None:
    """Each order in turn goes where its profit, less the cost of the longest queue, is highest."""
    shops = {
        k: _Queues(trials, routing == k)
        for k, trials in enumerate(problem.trials)
        if len(trials.orders)
    }
    worth = problem.placeable_worth()
    for order in orders:
        scores = {
            shop: problem.prices.profit[order, shop] - shops[shop].cost_of_joining(order)
            for shop in np.flatnonzero(np.isfinite(worth[order])).tolist()
        }
        routing[order] = best = max(scores, key=scores.__getitem__)
        shops[best].join(order)


class _Queues:
    """The minutes of work that wait for each machine or operator of each of a shop's pools."""

    def __init__(self, trials: ShopTrials, placed: Flags) -> None:
        pools = pools_of(trials)
        work, shape = likely_work(trials), (len(trials.rows), len(trials.learned.function_index))
        self._site, self._work = trials, totals(work, work.amount, shape)
        at_hand = totals(work, work.amount * (work.begin <= trials.start.now), shape)
        self._per_member = pools.confined.T / pools.members.sum(axis=1)
        present = trials.mask(placed)[: trials.order_rows.stop]
        self._minutes = present @ at_hand[: len(present)] @ self._per_member

    def cost_of_joining(self, order: int) -> float:
        row = self._site.row_of[order]
        added = self._work[row] @ self._per_member
        wait = (self._minutes + added)[added > 0].max(initial=0)
        # It waits, and on average holds up others for as long again.
        return float(2 * wait * self._site.stakes.per_minute_waited[row])

    def join(self, order: int) -> None:
        self._minutes += self._work[self._site.row_of[order]] @ self._per_member
