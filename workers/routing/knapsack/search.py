"""The search: prices and a greedy start, then the proof and the neighbourhoods in turn."""

from collections.abc import Iterator

import numpy as np

from workers.routing.knapsack.budget import Budget
from workers.routing.knapsack.greedy import place_greedily
from workers.routing.knapsack.incumbent import Record
from workers.routing.knapsack.neighbourhoods import Neighbourhoods
from workers.routing.knapsack.prices import RowPrices, find_prices, guess_prices, job_sizes
from workers.routing.knapsack.proof import Proof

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
    guess = guess_prices(problem, record.floor, budget)
    prices = find_prices(problem, guess, record.floor, 300, budget)
    record.limit(prices.bound)
    if record.closed or budget.left <= 0:
        return
    size = job_sizes(problem, prices.price)
    largest_first = np.argsort(-size, kind="stable")
    fallback = problem.profit[problem.first_option[1:] - 1]
    densest_first = np.argsort(fallback / (size + size.mean() / 1e6 + 1e-100), kind="stable")
    for order in densest_first, largest_first:
        record.offer(place_greedily(problem, prices.net, order))
    budget.spend(8 * problem.size)
    if not record.complete:
        _try_to_rule_out(record, budget)
    proof = Proof(record, prices, largest_first, budget)
    turns = _take_turns(record, prices, seed, budget)
    while not record.closed and budget.left > 0:
        if proof.is_due():
            proof.widen()
        else:
            next(turns)


def _try_to_rule_out(record: Record, budget: Budget) -> None:
    """Looks for prices that show that the required jobs cannot fit.

    They are on the scale of a forfeit, far from those that steer the search.
    """
    problem, floor = record.problem, record.profit
    guess = guess_prices(problem, floor, budget)
    rounds = min(1000, int(budget.left / 20 / problem.size))
    record.limit(find_prices(problem, guess, floor, rounds, budget).bound)


def _take_turns(record: Record, prices: RowPrices, seed: int, budget: Budget) -> Iterator[None]:
    """Tries one neighbourhood at each step: the one that is furthest behind its share."""
    near = Neighbourhoods(record, prices, seed, budget)

    def chains() -> None:
        (near.follow_chains if record.complete else near.fit_required)()

    ways = near.dive, chains, near.replan_shops, near.replan_jobs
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
