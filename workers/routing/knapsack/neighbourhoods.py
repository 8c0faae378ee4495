"""Improves the best assignment: by the DP on a part of it, or ejection chains on all of it."""

from typing import NamedTuple

import numpy as np

from workers.routing.knapsack.batch import Flags, Floats, Ints
from workers.routing.knapsack.bounds import lay_out, tighten
from workers.routing.knapsack.budget import Budget
from workers.routing.knapsack.chains import anneal, squeeze_in
from workers.routing.knapsack.dp import run_dp
from workers.routing.knapsack.greedy import fill, room_left
from workers.routing.knapsack.incumbent import Incumbent
from workers.routing.knapsack.presolve import MOST_NEEDS, Part, cut
from workers.routing.knapsack.prices import RowPrices, find_prices, job_sizes, shortfall

# How many options a job keeps, on average: those that the prices favour.
_DP_OPTIONS = 7
_CHAIN_OPTIONS = 4
# The share of a dive's jobs that is planned again at its next stage: less if time is short.
_DIVE_TAIL = 0.4, 0.8
_FEW_JOBS = 20, 120
# As shares of the mean job's size.
_HEAT = 1e-4, 2e-2
_CHAIN_STEPS_AN_OPTION = 3000
# To cut out and set up a part costs about this much for each of its needs.
_STEPS_A_NEED = 100


class _Care(NamedTuple):
    """How much work a run of the DP gets."""

    width: int
    buckets: int
    price_rounds: int

    @classmethod
    def within(cls, passes: float) -> "_Care":
        """What fits in the work of this many passes over the problem."""
        buckets = min(int(passes / 6), 1024) if passes > 100 else 1
        return cls(max(1, int(passes / 12)), buckets, min(max(5, int(passes / 4)), 100))


class Neighbourhoods:
    def __init__(self, best: Incumbent, prices: RowPrices, seed: int, budget: Budget) -> None:
        self.best, self.budget, self.price = best, budget, prices.price
        self.problem = problem = best.problem
        self.random = np.random.default_rng(seed)
        self.size = job_sizes(problem, prices.price)
        self.needs = np.diff(problem.first_need)
        padded = np.repeat(self.size + (self.size.mean() / 10 or 1), np.diff(problem.first_option))
        # The noise shares equal shops out among the jobs.
        regret = shortfall(problem, prices) / padded + 1e-6 * self.random.random(len(padded))
        self.dp_options = _least(regret, _DP_OPTIONS * problem.jobs)
        self.chain_options = _least(regret, _CHAIN_OPTIONS * problem.jobs)
        budget.spend(2 * problem.size + 30 * len(regret))

    def dive(self) -> None:
        """Plans every job afresh, then ever fewer of the smallest, at the prices of the room left.

        One run of the DP drifts, since it holds to the prices that it started with.
        """
        budget, choice, price = self.budget, self.best.choice, self.price.copy()
        jobs = self._affordable(self._largest_first(np.arange(self.problem.jobs)), self.dp_options)
        steps = min(budget.left / 2, max(budget.spent / 2, budget.left / 10))
        size = self.problem.size * self.dp_options.mean() * (len(jobs) + 1) / self.problem.jobs
        tail = float(np.clip(1 - 2 * _STEPS_A_NEED * size / max(budget.left, 1), *_DIVE_TAIL))
        care = _Care.within(steps * (1 - tail) / size)
        afresh = True
        while afresh or (len(jobs) > 8 and budget.left > 0):
            choice = self._replan(choice, jobs, self.dp_options, price, care, afresh=afresh)
            jobs, afresh = jobs[len(jobs) - int(len(jobs) * tail) :], False

    def replan_shops(self) -> None:
        """Shares out again some jobs of a few shops, and some that have no shop."""
        shop, choice = self.problem.shop, self.best.choice
        shops = int(shop.max()) + 1
        count = self.random.integers(2, max(2, shops // 2), endpoint=True)
        chosen = np.append(self.random.permutation(shops) < count, True)  # the last is for -1
        keep = self.dp_options & chosen[shop]
        keep[choice] = False
        can_move = np.logical_or.reduceat(keep, self.problem.first_option[:-1])
        self._replan_few(np.flatnonzero(can_move & chosen[shop[choice]]), keep)

    def replan_jobs(self) -> None:
        """Shares out again some jobs among all the shops."""
        self._replan_few(np.arange(self.problem.jobs), self.dp_options)

    def follow_chains(self) -> None:
        """Shifts, swaps and ejection chains, from a heat picked at random."""
        choice, keep = self.best.choice, self.chain_options
        jobs = self._affordable(self.random.permutation(self.problem.jobs), keep)
        part = self._cut(choice, jobs, keep)
        found = part.read(choice)
        if part.is_open:
            price = self.price[part.rows]
            fine = 2 * (price + (price.mean() / 10 or 1))
            heat = self.size.mean() * self._between(*_HEAT)
            steps = _CHAIN_STEPS_AN_OPTION * len(part.problem.profit)
            seed = int(self.random.integers(2**63))
            found = anneal(part.problem, found, fine, heat, steps, seed, self.budget)
        self._offer(part, found, choice)

    def fit_required(self) -> None:
        """Looks for any assignment of the required jobs, whatever its profit."""
        problem, best, budget = self.problem, self.best, self.budget
        fallback = problem.first_option[1:] - 1
        required = problem.profit[fallback] < best.worst
        choice = np.where(required, best.choice, fallback)
        keep = self.dp_options | (len(problem.row) <= MOST_NEEDS)
        # Those with no shop come last, so as to be among the affordable.
        jobs = np.flatnonzero(required)
        jobs = self._affordable(jobs[np.argsort((choice == fallback)[jobs], kind="stable")], keep)
        part = self._cut(choice, jobs, keep)
        found: Ints | None = part.read(choice)
        if part.is_open:
            forfeit = np.where(part.problem.profit < best.worst, -1e100, 0.0)
            blind = part.problem._replace(profit=forfeit)
            steps, seed = max(budget.spent, budget.left / 3), int(self.random.integers(2**63))
            found = squeeze_in(blind, part.read(choice), steps, seed, budget)
        if found is not None:
            self._offer(part, found, choice)

    def _replan_few(self, jobs: Ints, keep: Flags) -> None:
        count = int(self._between(*_FEW_JOBS))
        if len(jobs) > count and self.random.random() < 0.5:
            # Jobs of about one size can take each other's places.
            start = self.random.integers(len(jobs)) - count // 2
            jobs = self._largest_first(jobs, blur=0.5)[np.clip(start, 0, len(jobs) - count) :]
        else:
            jobs = self.random.permutation(jobs)
        jobs = self._affordable(self._largest_first(jobs[:count]), keep)
        # A long search has used up what a narrow DP can find.
        width = int(64 * max(1, self.budget.spent / 1e9) ** 0.5)
        self._replan(self.best.choice, jobs, keep, self.price.copy(), _Care(width, 128, 30))

    def _replan(
        self,
        choice: Ints,
        jobs: Ints,
        keep: Flags,
        price: Floats,
        care: _Care,
        afresh: bool = False,
    ) -> Ints:
        """Runs the DP on these jobs, while the others stay. Updates `price`.

        Returns the new assignment, or `choice` if that is better and the plan is not `afresh`.
        """
        part, budget = self._cut(choice, jobs, keep), self.budget
        problem = part.problem
        if not part.is_open:
            return self._offer(part, part.read(choice), choice)
        held = float(self.problem.profit[choice[jobs]].sum()) - part.settled_profit
        rounds = care.price_rounds
        prices = find_prices(problem, price[part.rows], held, rounds, budget, warm=True)
        price[part.rows] = prices.price
        target = -1e100 if afresh else held
        tables = lay_out(problem, prices.price, care.buckets)
        spread = 2 * max(prices.bound - held, 0) / problem.jobs
        bound = tighten(problem, tables, 3 if care.buckets > 1 else 0, target, spread, budget)
        found = run_dp(problem, tables, bound, target, care.width, budget).choice
        return choice if found is None else self._offer(part, found, choice)

    def _cut(self, choice: Ints, jobs: Ints, keep: Flags) -> Part:
        keep = keep.copy()
        keep[choice] = True
        part = cut(self.problem, jobs, keep, room_left(self.problem, np.delete(choice, jobs)))
        assert part is not None  # `choice` fits
        self.budget.spend(250_000 + 5 * len(keep) + 30 * len(choice) + 10 * part.problem.size)
        return part

    def _offer(self, part: Part, found: Ints, choice: Ints) -> Ints:
        choice = fill(self.problem, part.write(found, choice.copy()))
        self.budget.spend(self.problem.size)
        self.best.offer(choice)
        return choice

    def _affordable(self, jobs: Ints, keep: Flags) -> Ints:
        """As many of the last of these jobs as there is memory and time for."""
        most = min(MOST_NEEDS, max(self.budget.left, 0) / _STEPS_A_NEED)
        if len(self.problem.row) <= most:
            return jobs
        needs = np.add.reduceat(self.needs * keep, self.problem.first_option[:-1])
        needs += self.needs[self.best.choice]
        return jobs[needs[jobs[::-1]].cumsum()[::-1] <= most]

    def _largest_first(self, jobs: Ints, blur: float = 0.2) -> Ints:
        size = self.size[jobs] * self.random.lognormal(0, blur, len(jobs))
        return jobs[np.argsort(-size)]

    def _between(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self.random.random())


def _least(values: Floats, count: int) -> Flags:
    rank = min(count, len(values)) - 1
    return values <= float(np.partition(values, rank)[rank])
