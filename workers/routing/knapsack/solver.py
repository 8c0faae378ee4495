"""`assign`: checks the caller's arrays, runs the search, and states the answer with its bound."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from messages.errors import InputError
from workers.routing.knapsack.batch import Flags, Ints, KnapsackBatch, check_settings, read_batch
from workers.routing.knapsack.budget import Budget
from workers.routing.knapsack.chains import warm_chains
from workers.routing.knapsack.incumbent import Incumbent
from workers.routing.knapsack.presolve import presolve
from workers.routing.knapsack.problem import build_problem, find_allowed, profit_grain
from workers.routing.knapsack.search import search

_JOBS_NAMED = 10


@dataclass(frozen=True, eq=False)
class Assignment:
    """An assignment that fits every capacity and places every required job."""

    shop: Ints
    """For each job, its shop's index, or -1 if it is left out."""
    profit: float
    bound: float
    """No assignment earns more."""
    optimal: bool
    """Whether it is proved that none earns more than this one."""


class RequiredJobsError(InputError):
    """No way was found to place every required job.

    `proved` is true if there is none, and false if the limit came first. `jobs` are the required
    jobs that fit no shop even alone, those that need a resource of which there is too little in
    all, or else those that the best attempt left out.
    """

    def __init__(self, message: str, proved: bool = False, jobs: tuple[int, ...] = ()) -> None:
        super().__init__(message)
        self.proved = proved
        self.jobs = jobs


def assign(
    profit: ArrayLike,
    use: ArrayLike,
    capacity: ArrayLike,
    required: ArrayLike | None = None,
    seconds: float = 1.0,
    seed: int = 0,
    *,
    effort: float | None = None,
) -> Assignment:
    """Give each job at most one shop, within every shop's capacities, for the most profit.

    Args:
        profit: `profit[job, shop]`. -inf forbids the shop.
        use: `use[job, shop, resource]`, 0 or more. inf forbids the shop.
        capacity: `capacity[shop, resource]`, 0 or more. inf is no limit.
        required: `required[job]`, true if the job must have a shop even at a loss.
        seconds: The time limit. It starts once the solver is compiled and loaded.
        seed: Seeds the search.
        effort: A limit on counted work, in place of `seconds`; 1.0 takes about two seconds.
            The same arrays, seed and effort give the same answer.

    Raises:
        RequiredJobsError: The required jobs could not all be placed.
        InputError: An argument has the wrong shape or value, or is too large.
    """
    check_settings(seconds, effort, seed)
    budget = Budget.start(seconds, effort)
    return _solve(read_batch(profit, use, capacity, required), budget, int(seed) % 2**64, warm_up)


@functools.cache
def warm_up() -> None:
    """Compiles the solver, or loads it from the cache. `assign` does so at its first call."""
    random = np.random.default_rng(0)
    use = random.uniform(1, 2, (60, 4, 3))
    batch = read_batch(use.sum(axis=2), use, use.sum(axis=0) / 5, None)
    _solve(batch, Budget.start(0, effort=0.01), 0, prepare=lambda: None)
    problem, _ = build_problem(batch, *find_allowed(batch))
    warm_chains(problem)


def _solve(
    batch: KnapsackBatch, budget: Budget, seed: int, prepare: Callable[[], None]
) -> Assignment:
    with budget.paused():
        prepare()
    allowed, demand = find_allowed(batch)
    homeless = batch.required & ~allowed.any(axis=1)
    if homeless.any():
        raise _refusal("no shop can take {}, even alone", np.flatnonzero(homeless), proved=True)
    _check_totals(batch, allowed)
    whole, scale = build_problem(batch, allowed, demand)
    budget.spend(2 * batch.use.size + 15 * whole.size)
    part, option_shop = presolve(whole), whole.shop
    profits, required = batch.profit, batch.required
    # The search needs the memory of these, and `use` may be a copy of the caller's.
    del whole, batch

    grain = profit_grain(profits[allowed]) / scale.unit if part.is_open else 0.0
    best = Incumbent(part.problem, grain, scale.worst - part.settled_profit)
    if not best.closed:
        search(best, budget, seed)
    shop = option_shop[part.write(best.choice, np.empty(len(allowed), np.int64))]
    left_out = np.flatnonzero(required & (shop < 0))
    if len(left_out):
        raise _refusal("the best attempt left out {}", left_out, proved=best.closed)
    placed = np.flatnonzero(shop >= 0)
    profit = math.fsum(profits[placed, shop[placed]].tolist())
    return Assignment(shop, profit, profit + best.gap() * scale.unit, best.closed)


def _check_totals(batch: KnapsackBatch, allowed: Flags) -> None:
    """Refuses required jobs that need more of a resource than all the shops have together."""
    if not batch.required.any():
        return
    least = batch.use.min(axis=1, where=allowed[:, :, None], initial=np.inf)
    with np.errstate(over="ignore"):
        needed = least.sum(axis=0, where=batch.required[:, None])
        total = batch.capacity.sum(axis=0)
        short = np.flatnonzero(needed > total * (1 + 1e-9))
    if len(short):
        resource = short[0]
        cause = (
            f"{{}} need at least {needed[resource]:.12g} of resource {resource}, and the shops "
            f"have {total[resource]:.12g} in all"
        )
        jobs = np.flatnonzero(batch.required & (least[:, resource] > 0))
        raise _refusal(cause, jobs, proved=True)


def _refusal(cause: str, jobs: Ints, *, proved: bool) -> RequiredJobsError:
    named = ("job " if len(jobs) == 1 else "jobs ") + ", ".join(map(str, jobs[:_JOBS_NAMED]))
    if len(jobs) > _JOBS_NAMED:
        named += f" and {len(jobs) - _JOBS_NAMED:,} more"
    if proved:
        message = f"the required jobs cannot all fit: {cause}. Add capacity or require fewer"
    else:
        message = (
            f"no way to fit all the required jobs was found within the limit, though one may "
            f"exist: {cause}. Allow more time, add capacity or require fewer"
        )
    return RequiredJobsError(message.format(named), proved, tuple(jobs.tolist()))
