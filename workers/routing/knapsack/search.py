"""The search: prices and a greedy start, then the proof and the neighbourhoods in turn."""

from collections.abc import Iterator

import numpy as np

from workers.routing.knapsack.budget import Budget
from workers.routing.knapsack.greedy import place_greedily
from workers.routing.knapsack.incumbent import Incumbent
from workers.routing.knapsack.neighbourhoods import Neighbourhoods
from workers.routing.knapsack.prices import RowPrices, find_prices, guess_prices, job_sizes
from workers.routing.knapsack.proof import Proof

# The neighbourhood that has lately gained most gets this many times the work of an idle one.
_FAVOUR = 5


def search(best: Incumbent, budget: Budget, seed: int) -> None:
    """Improves the incumbent until it is proved the best or the budget is spent."""
    problem = best.problem
    richest_first = np.argsort(problem.profit[best.choice], kind="stable")
    best.offer(place_greedily(problem, problem.profit, richest_first))
    budget.spend(3 * problem.size)
    if best.closed or budget.left <= 0:
        return
    guess = guess_prices(problem, best.floor, budget)
    prices = find_prices(problem, guess, best.floor, 300, budget)
    best.limit(prices.bound)
    if best.closed or budget.left <= 0:
        return
    size = job_sizes(problem, prices.price)
    largest_first = np.argsort(-size, kind="stable")
    fallback = problem.profit[problem.first_option[1:] - 1]
    densest_first = np.argsort(fallback / (size + size.mean() / 1e6 + 1e-100), kind="stable")
    for order in densest_first, largest_first:
        best.offer(place_greedily(problem, prices.net, order))
    budget.spend(8 * problem.size)
    if not best.complete:
        _try_to_rule_out(best, budget)
    proof = Proof(best, prices, largest_first, budget)
    turns = _take_turns(best, prices, seed, budget)
    while not best.closed and budget.left > 0:
        if proof.is_due():
            proof.widen()
        else:
            next(turns)


def _try_to_rule_out(best: Incumbent, budget: Budget) -> None:
    """Looks for prices that show that the required jobs cannot fit.

    They are on the scale of a forfeit, far from those that steer the search.
    """
    problem, floor = best.problem, best.profit
    guess = guess_prices(problem, floor, budget)
    rounds = min(1000, int(budget.left / 20 / problem.size))
    best.limit(find_prices(problem, guess, floor, rounds, budget).bound)


def _take_turns(best: Incumbent, prices: RowPrices, seed: int, budget: Budget) -> Iterator[None]:
    """Tries one neighbourhood at each step: the one that is furthest behind its share."""
    near = Neighbourhoods(best, prices, seed, budget)

    def chains() -> None:
        (near.follow_chains if best.complete else near.fit_required)()

    ways = near.dive, chains, near.replan_shops, near.replan_jobs
    charged, gain, cost = np.zeros(len(ways)), np.zeros(len(ways)), np.zeros(len(ways))
    while True:
        yield
        way, started, profit = int(charged.argmin()), budget.spent, best.profit
        ways[way]()
        steps = budget.spent - started
        # What happened an eighth of the search ago counts half.
        fade = 0.5 ** (8 * steps / budget.spent)
        gain, cost = gain * fade, cost * fade
        gain[way] += best.profit - profit
        cost[way] += steps
        rate = gain / (cost + 1)
        charged[way] += steps / (1 + (_FAVOUR - 1) * rate[way] / (rate.max() or 1))
