"""Runs the DP on the whole problem, ever wider, to lower the bound until it proves the best."""

import math

import numpy as np

from workers.routing.knapsack.batch import Ints
from workers.routing.knapsack.bounds import lay_out, tighten
from workers.routing.knapsack.budget import Budget
from workers.routing.knapsack.dp import run_dp, steps_per_width, widest
from workers.routing.knapsack.greedy import fill
from workers.routing.knapsack.incumbent import Incumbent
from workers.routing.knapsack.presolve import MOST_NEEDS, Part, cut
from workers.routing.knapsack.prices import RowPrices, shortfall

_FIRST_WIDTH = 16
_GROWTH = 4
# Most small problems are proved within this, sooner than local search could help.
_HEAD_START_STEPS = 5e7
# The proof's share of the work, while its end looks far and once it looks near.
_FAR_SHARE = 0.2
_NEAR_SHARE = 0.8


class Proof:
    def __init__(self, best: Incumbent, prices: RowPrices, order: Ints, budget: Budget) -> None:
        self.best, self.prices, self.order, self.budget = best, prices, order, budget
        # For each option, a bound on the assignments that take it and reach the target.
        self.ceiling = prices.bound - shortfall(best.problem, prices)
        self.width = _FIRST_WIDTH
        self.bound = prices.bound
        self.last_fall = 0.0
        self.spent_steps = 0.0
        self.next_steps = _FIRST_WIDTH * steps_per_width(best.problem)

    def is_due(self) -> bool:
        """Whether the next run is within the proof's share of the work."""
        spent, left = self.budget.spent, self.budget.left
        if self.next_steps >= 2 * left:
            return False
        # The bound tends to fall faster as the DP widens, so look twice as far as the last fall.
        runs_left = 1 + math.log(left / self.next_steps, _GROWTH)
        if self.bound - 2 * runs_left * self.last_fall < self.best.target:
            return self.spent_steps <= max(_HEAD_START_STEPS, _NEAR_SHARE * spent)
        head_start = min(_HEAD_START_STEPS, left / 4)
        return self.spent_steps + self.next_steps <= max(head_start, _FAR_SHARE * spent)

    def widen(self) -> None:
        best, problem, started = self.best, self.best.problem, self.budget.spent
        keep = self.ceiling >= best.target
        if np.diff(problem.first_need)[keep].sum() > MOST_NEEDS:
            self.next_steps = math.inf
            return
        part = cut(problem, self.order, keep, problem.capacity.copy())
        self.budget.spend(250_000 + 10 * problem.size)
        if part is None:
            best.limit(-math.inf)
        elif not part.is_open:
            best.offer(part.write(part.read(best.choice), best.choice.copy()))
            best.limit(-math.inf)
        else:
            self._run(part)
            steps = self.budget.spent - started
            self.spent_steps += steps
            self.next_steps = _GROWTH * steps if self.width < widest(part.problem) else math.inf
            self.width *= _GROWTH

    def _run(self, part: Part) -> None:
        best, budget, problem = self.best, self.budget, part.problem
        target = best.target - part.settled_profit
        # The first run only has to find a good assignment quickly: prices alone guide it.
        first = self.width == _FIRST_WIDTH
        buckets, sweeps = (1, 0) if first else (min(max(128, self.width // 2), 2048), 10)
        tables = lay_out(problem, self.prices.price[part.rows], buckets)
        spread = (self.prices.bound - best.floor) / best.problem.jobs
        bound = tighten(problem, tables, sweeps, target, spread, budget)
        ceiling = tables.ceiling + part.settled_profit
        self.ceiling[part.options] = np.minimum(self.ceiling[part.options], ceiling)
        choice, unseen = run_dp(problem, tables, bound, target, self.width, budget)
        if choice is not None:
            best.offer(fill(best.problem, part.write(choice, best.choice.copy())))
        bound = min(bound, unseen) + part.settled_profit
        self.bound, self.last_fall = bound, max(self.bound - bound, 0)
        best.limit(bound)
