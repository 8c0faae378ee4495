"""A price for each row, near the duals of the linear relaxation.

At any prices, no assignment earns more than the priced capacity plus each job's best net profit.
To lower that bound, overloaded rows get dearer and idle ones cheaper. If each job took only its
best option, equal shops would be flooded in turn; so a job is spread over its nearly best options,
by a blur that narrows from round to round.
"""

import math
from typing import NamedTuple

import numpy as np

from shopsim.compiling import inlined, kernel
from workers.routing.knapsack.batch import Floats
from workers.routing.knapsack.budget import SLICE_STEPS, Budget
from workers.routing.knapsack.problem import Knapsack

_ROUNDING = 2.0**-52
_LEAST_ROOM = 1e-9
# The first blur, as a share of a job's priced size.
_COLD_BLUR = 0.15
_WARM_BLUR = 0.03
_STRIDE = 3.0


class RowPrices(NamedTuple):
    price: Floats  # [row]
    net: Floats  # [option]: its profit less its priced needs
    best_net: Floats  # [job]
    bound: float


class _Descent(NamedTuple):
    best: Floats  # [row]: the prices of the least bound so far
    price: Floats  # [row]
    drift: Floats  # [row]: the last relative change of its price
    load: Floats  # [row]
    bulk: Floats  # [job]: its mean option's share of capacity, added over the rows
    weight: Floats  # [option]: its net profit, then its part of its job


def guess_prices(problem: Knapsack, floor: float, budget: Budget) -> Floats:
    """About the best prices that make every row's capacity worth the same."""
    shape = 1 / np.maximum(problem.capacity, _LEAST_ROOM)
    bulk = _costs(problem, shape)
    rows, starts = len(problem.capacity), problem.first_option[:-1]
    worth = -floor / rows * 2.0 ** np.arange(-6, 5)
    low, high = 0, len(worth) - 1

    def bound(index: int) -> float:
        net = problem.profit - worth[index] * bulk
        return float(worth[index] * rows + np.maximum.reduceat(net, starts).sum())

    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if bound(middle) <= bound(middle + 1) else (middle + 1, high)
    budget.spend(problem.size + 20 * len(bulk))
    return np.asarray(worth[low] * shape)


def find_prices(
    problem: Knapsack, start: Floats, floor: float, rounds: int, budget: Budget, warm: bool = False
) -> RowPrices:
    """Improves on the prices `start`, which are `warm` if they are near already.

    `floor` is the profit of a known assignment. It takes at most a quarter of the budget left.
    """
    rows, steps = len(start), budget.left / 4
    roomy = problem._replace(capacity=np.maximum(problem.capacity, _LEAST_ROOM))
    bulk = _mean_by_job(problem, _costs(problem, 1 / roomy.capacity))
    weight = np.empty(len(problem.profit))
    descent = _Descent(start.copy(), start.copy(), np.zeros(rows), np.empty(rows), bulk, weight)
    round_steps = 1.5 * problem.size + 50
    rounds = max(2, min(rounds, int(steps / round_steps)))
    momentum = max(0.0, 1 - 1.7 / math.sqrt(rounds))
    first_blur = _WARM_BLUR if warm else _COLD_BLUR
    last_blur = min(0.2 / rounds, first_blur)
    batch = 1 + int(min(rounds / 10, SLICE_STEPS / round_steps))
    least_pad = -floor / rows / 1000
    bound, done, started = math.inf, 0, budget.spent
    while bound > floor and steps > 0:
        progress = max(done / rounds, (budget.spent - started) / steps)
        if progress >= 1:
            break
        blur = first_blur * (last_blur / first_blur) ** progress
        bound = _descend(roomy, descent, bound, blur, momentum, least_pad, batch)
        budget.spend(batch * round_steps)
        done += batch
    net = problem.profit - _costs(problem, descent.best)
    best_net = np.maximum.reduceat(net, problem.first_option[:-1])
    worth, earned = float((descent.best * problem.capacity).sum()), float(best_net.sum())
    bound = worth + earned + rounding_error(problem, worth - earned)
    return RowPrices(descent.best, net, best_net, bound)


def rounding_error(problem: Knapsack, magnitude: float) -> float:
    """The most that rounding can take from a bound whose terms add up to this, unsigned."""
    return float(_ROUNDING * (problem.size + 16) * magnitude)


def shortfall(problem: Knapsack, prices: RowPrices) -> Floats:
    """For each option, how far the bound falls if its job must take it."""
    return np.repeat(prices.best_net, np.diff(problem.first_option)) - prices.net


def job_sizes(problem: Knapsack, price: Floats) -> Floats:
    """What each job's needs cost, as a mean over its shops. Rows with no price count too."""
    return _mean_by_job(problem, _costs(problem, price + (price.mean() or 1.0)))


def _mean_by_job(problem: Knapsack, cost: Floats) -> Floats:
    shops = np.maximum(np.diff(problem.first_option) - 1, 1)
    return np.asarray(np.add.reduceat(cost, problem.first_option[:-1]) / shops)


def _costs(problem: Knapsack, price: Floats) -> Floats:
    cost = np.empty(len(problem.profit))
    _cost_all(problem, price, cost)
    return cost


@kernel
def _cost_all(problem: Knapsack, price: Floats, cost: Floats) -> None:
    for option in range(len(cost)):
        cost[option] = _cost(problem, price, option)


@inlined
def _cost(problem: Knapsack, price: Floats, option: int) -> float:
    cost = 0.0
    start, end = problem.first_need[option], problem.first_need[option + 1]
    for need in range(np.uint64(start), np.uint64(end)):
        cost += price[problem.row[need]] * problem.amount[need]
    return cost


@kernel
def _descend(
    problem: Knapsack,
    descent: _Descent,
    least: float,
    blur: float,
    momentum: float,
    least_pad: float,
    rounds: int,
) -> float:
    """Returns the least bound so far."""
    best, price, drift, load, _, _ = descent
    capacity = problem.capacity
    for _ in range(rounds):
        bound = 0.0
        for row in range(len(price)):
            bound += price[row] * capacity[row]
            load[row] = 0.0
        # Prices change in proportion to themselves, padded so that they can leave 0.
        pad = max(bound / len(price), least_pad)
        for job in range(len(descent.bulk)):
            bound += _spread(problem, descent, job, blur, pad)
        for row in range(len(price)):
            if bound < least:
                best[row] = price[row]
            excess = (load[row] - capacity[row]) / (load[row] + capacity[row])
            drift[row] = momentum * drift[row] + _STRIDE * blur * excess
            price[row] += (price[row] + pad / capacity[row]) * drift[row]
            if price[row] < 0:
                price[row] = drift[row] = 0.0
        least = min(least, bound)
    return least


@inlined
def _spread(problem: Knapsack, descent: _Descent, job: int, blur: float, pad: float) -> float:
    """Adds the job to the rows' loads, and returns its best net profit."""
    first, end, weight = problem.first_option[job], problem.first_option[job + 1], descent.weight
    best, costs, total = -np.inf, 0.0, 0.0
    for option in range(first, end):
        cost = _cost(problem, descent.price, option)
        weight[option] = problem.profit[option] - cost
        best, costs = max(best, weight[option]), costs + cost
    size = costs / max(end - first - 1, 1) + pad * descent.bulk[job]
    sharpness = 1 / (8 * blur * size + 1e-200)
    for option in range(first, end):
        # (1 + x / 8) ** 8 is like exp(x), but cheaper, and it reaches 0.
        weight[option] = max(1 + (weight[option] - best) * sharpness, 0.0) ** 8
        total += weight[option]
    for option in range(first, end):
        if weight[option] > 1e-3:
            part = weight[option] / total
            for need in range(
                np.uint64(problem.first_need[option]), np.uint64(problem.first_need[option + 1])
            ):
                descent.load[problem.row[need]] += part * problem.amount[need]
    return best
