"""A price for each row, near the duals of the linear relaxation, by the volume algorithm.

At any prices, no assignment earns more than the priced capacity plus each job's best net profit.
"""

from typing import NamedTuple

import numpy as np

from shopsim.compiling import kernel
from workers.routing.knapsack.batch import Floats
from workers.routing.knapsack.budget import SLICE_STEPS, Budget
from workers.routing.knapsack.problem import Problem

_ROUNDING = 2.0**-52


class Prices(NamedTuple):
    price: Floats  # [row]
    net: Floats  # [option]: its profit less its priced needs
    best_net: Floats  # [job]
    bound: float


class _Descent(NamedTuple):
    price: Floats  # [row], the best so far
    trial: Floats  # [row]
    excess: Floats  # [row]: load less capacity, at the trial prices
    direction: Floats  # [row]: a running mean of the excess
    net: Floats  # [option], at the trial prices


def find_prices(
    problem: Problem, start: Floats, floor: float, rounds: int, budget: Budget, steps: float
) -> Prices:
    """Improves on the prices `start`. `floor` is the profit of a known assignment."""
    rows = len(start)
    descent = _Descent(
        start.copy(), start.copy(), np.empty(rows), np.empty(rows), np.empty(len(problem.profit))
    )
    bound, stride = _try_prices(problem, descent), 0.1
    descent.direction[:] = descent.excess
    round_steps = 1.2 * problem.size + 50
    stop = budget.left - steps
    while rounds > 0 and bound > floor and stride > 1e-7 and budget.left > max(stop, 0):
        batch = min(rounds, 1 + int(min(SLICE_STEPS, steps) / round_steps))
        bound, stride = _descend(problem, descent, floor, bound, stride, batch)
        budget.spend(batch * round_steps)
        rounds -= batch
    descent.trial[:] = descent.price
    bound = _try_prices(problem, descent)
    best_net = np.maximum.reduceat(descent.net, problem.first_option[:-1])
    bound += rounding_error(problem, (descent.price * problem.capacity).sum() - best_net.sum())
    return Prices(descent.price, descent.net, best_net, bound)


def rounding_error(problem: Problem, magnitude: float) -> float:
    """The most that rounding can take from a bound whose terms add up to this, unsigned."""
    return float(_ROUNDING * (problem.size + 16) * magnitude)


def shortfall(problem: Problem, prices: Prices) -> Floats:
    """For each option, how far the bound falls if its job must take it."""
    return np.repeat(prices.best_net, np.diff(problem.first_option)) - prices.net


def job_sizes(problem: Problem, price: Floats) -> Floats:
    """What each job's needs cost, as a mean over its shops. Rows with no price count too."""
    padded, net = price + (price.mean() or 1.0), np.empty(len(problem.profit))
    _try_prices(problem, _Descent(padded, padded, np.empty(len(price)), padded, net))
    cost = np.add.reduceat(problem.profit - net, problem.first_option[:-1])
    return cost / np.maximum(np.diff(problem.first_option) - 1, 1)


@kernel
def _try_prices(problem: Problem, descent: _Descent) -> float:
    first_option, profit, _, first_need, row, amount, capacity = problem
    _, trial, excess, _, net = descent
    bound = 0.0
    for each in range(len(capacity)):
        excess[each] = -capacity[each]
        bound += trial[each] * capacity[each]
    for job in range(len(first_option) - 1):
        best, best_net = 0, -np.inf
        for option in range(first_option[job], first_option[job + 1]):
            value = profit[option]
            for need in range(np.uint64(first_need[option]), np.uint64(first_need[option + 1])):
                value -= trial[row[need]] * amount[need]
            net[option] = value
            if value > best_net:
                best, best_net = option, value
        bound += best_net
        for taken in range(first_need[best], first_need[best + 1]):
            excess[row[taken]] += amount[taken]
    return bound


@kernel
def _descend(
    problem: Problem, descent: _Descent, floor: float, bound: float, stride: float, rounds: int
) -> tuple[float, float]:
    price, trial, excess, direction, _ = descent
    for _ in range(rounds):
        norm = 1e-12
        for row in range(len(price)):
            if price[row] > 0 or direction[row] > 0:
                norm += direction[row] ** 2
        step = stride * (bound - floor) / norm
        for row in range(len(price)):
            trial[row] = max(0.0, price[row] + step * direction[row])
        tried = _try_prices(problem, descent)
        for row in range(len(price)):
            direction[row] += 0.1 * (excess[row] - direction[row])
        if tried < bound:
            bound, stride = tried, min(2.0, stride * 1.2)
            for row in range(len(price)):
                price[row] = trial[row]
            if bound <= floor:
                break
        else:
            stride *= 0.93
    return bound, stride
