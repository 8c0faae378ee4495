"""The search: prices, a greedy start, then ever wider runs of the DP."""

import numpy as np

from workers.routing.knapsack.batch import Floats, Ints
from workers.routing.knapsack.budget import Budget
from workers.routing.knapsack.dp import run_dp, steps_per_width, widest
from workers.routing.knapsack.greedy import fill, place_greedily
from workers.routing.knapsack.presolve import cut
from workers.routing.knapsack.prices import find_prices, shortfall
from workers.routing.knapsack.problem import Problem
from workers.routing.knapsack.record import Record
from workers.routing.knapsack.tables import lay_out, tighten


def job_sizes(problem: Problem, price: Floats) -> Floats:
    weight = (price + price.mean() + 1e-30)[problem.row] * problem.amount
    total = np.concatenate(([0], weight.cumsum()))[problem.first_need[problem.first_option]]
    return np.diff(total) / np.maximum(np.diff(problem.first_option) - 1, 1)


def search(record: Record, budget: Budget, seed: int) -> None:
    problem = record.problem
    price = np.zeros(len(problem.capacity))
    record.offer(
        place_greedily(
            problem, problem.profit, np.argsort(problem.profit[record.choice], kind="stable")
        )
    )
    prices = find_prices(problem, price, record.floor, 300, budget, budget.left / 4)
    record.limit(prices.bound)
    order: Ints = np.argsort(-job_sizes(problem, prices.price), kind="stable")
    record.offer(place_greedily(problem, prices.net, order))
    width = 16
    while not record.closed and budget.left > 0:
        keep = prices.bound - shortfall(problem, prices) >= record.target
        part = cut(problem, order, keep, problem.capacity.copy())
        if part is None:
            record.limit(-np.inf)
            return
        if part.problem.jobs == 0:
            record.offer(part.write(order[:0], record.choice.copy()))
            record.limit(-np.inf)
            return
        target = record.target - part.settled_profit
        tables = lay_out(part.problem, prices.price[part.rows], 128 if width > 16 else 1)
        bound = tighten(
            part.problem,
            tables,
            10 * (width > 16),
            target,
            (prices.bound - record.floor) / problem.jobs,
            budget,
        )
        width = min(width, widest(part.problem), int(budget.left / steps_per_width(part.problem)))
        if width < 1:
            return
        choice, unseen = run_dp(part.problem, tables, bound, target, width, budget)
        if choice is not None:
            record.offer(fill(problem, part.write(choice, record.choice.copy())))
        record.limit(min(bound, unseen) + part.settled_profit)
        width *= 4
