"""The search: prices and a greedy start, then the proof and the neighbourhoods in turn."""

from collections.abc import Iterator

import numpy as np

from workers.routing.knapsack.budget import Budget
from workers.routing.knapsack.greedy import place_greedily
from workers.routing.knapsack.neighbourhoods import Neighbourhoods
from workers.routing.knapsack.prices import Prices, find_prices, job_sizes
from workers.routing.knapsack.proof import Proof
from workers.routing.knapsack.record import Record

# The neighbourhood that has lately gained most gets this many times the work of an idle one.
_FAVOUR = 5


def search(record: Record, budget: Budget, seed: int) -> None:
    """Improves the record until it is closed or the budget is spent."""
    problem = record.problem
    richest_first = np.argsort(problem.profit[record.choice], kind="stable")
    record.offer(place_greedily(problem, problem.profit, richest_first))
    budget.spend(3 * problem.size)
    if record.closed or budget.left <= 0:
        return
    free = np.zeros(len(problem.capacity))
    prices = find_prices(problem, free, record.floor, 300, budget, budget.left / 4)
    record.limit(prices.bound)
    if record.closed or budget.left <= 0:
        return
    largest_first = np.argsort(-job_sizes(problem, prices.price), kind="stable")
    record.offer(place_greedily(problem, prices.net, largest_first))
    budget.spend(5 * problem.size)
    proof = Proof(record, prices, largest_first, budget)
    turns = _take_turns(record, prices, seed, budget)
    while not record.closed and budget.left > 0:
        if proof.is_due():
            proof.widen()
        else:
            next(turns)


def _take_turns(record: Record, prices: Prices, seed: int, budget: Budget) -> Iterator[None]:
    """Tries one neighbourhood at each step: the one that is furthest behind its share."""
    near = Neighbourhoods(record, prices, seed, budget)
    ways = near.dive, near.replan_shops, near.replan_jobs, near.follow_chains
    charged, gain, cost = np.zeros(len(ways)), np.zeros(len(ways)), np.zeros(len(ways))
    while True:
        yield
        way, started, profit = int(charged.argmin()), budget.spent, record.profit
        ways[way]()
        steps = budget.spent - started
        # What happened an eighth of the search ago counts half.
        fade = 0.5 ** (8 * steps / budget.spent)
        gain, cost = gain * fade, cost * fade
        gain[way] += record.profit - profit
        cost[way] += steps
        rate = gain / (cost + 1)
        charged[way] += steps / (1 + (_FAVOUR - 1) * rate[way] / (rate.max() or 1))
