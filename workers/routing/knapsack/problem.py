"""The sparse form that the kernels work on.

A job has options: the shops that can take it, then a fallback that needs nothing. An option has
needs, each an amount of one row. A row is a resource of a shop that could run short.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shopsim.compiling import kernel
from workers.routing.knapsack.batch import Flags, Floats, Ints, KnapsackBatch

# Rows are scaled to a capacity between 1 and 2, and amounts rounded down to whole quanta, so that
# adding and removing them is exact.
QUANTA = 2.0**47
# Lets 0.1 + 0.2 fit 0.3.
_LEEWAY = 1 + 1e-13
# Leaving out a required job costs this many times all that is otherwise at stake.
_FORFEIT = 1024.0


class Knapsack(NamedTuple):
    first_option: Ints  # [job + 1]
    profit: Floats  # [option], less the job's best: never above 0
    shop: Ints  # [option], -1 for none
    first_need: Ints  # [option + 1]
    row: NDArray[np.uint32]  # [need]
    amount: Floats  # [need]
    capacity: Floats  # [row]

    @property
    def jobs(self) -> int:
        return len(self.first_option) - 1

    @property
    def size(self) -> int:
        """The work of one pass over it."""
        return len(self.row) + 2 * len(self.profit) + len(self.capacity)


class Scale(NamedTuple):
    unit: float  # the caller's money in one of the problem's
    worst: float  # an assignment worth less than this leaves out a required job


def empty_problem(jobs: int, options: int, needs: int, capacity: Floats) -> Knapsack:
    return Knapsack(
        np.zeros(jobs + 1, np.int64),
        np.zeros(options),
        np.empty(options, np.int64),
        np.zeros(options + 1, np.int64),
        np.empty(needs, np.uint32),
        np.empty(needs),
        capacity,
    )


def find_allowed(batch: KnapsackBatch) -> tuple[Flags, Floats]:
    """Where each job fits alone and is worth making, and the most that each resource may carry."""
    allowed = np.zeros(batch.profit.shape, np.bool_)
    demand = np.zeros(batch.capacity.shape)
    _allow(batch, allowed, demand)
    return allowed, demand


def build_problem(batch: KnapsackBatch, allowed: Flags, demand: Floats) -> tuple[Knapsack, Scale]:
    scarce = np.flatnonzero(demand > batch.capacity)
    capacity = batch.capacity.ravel()[scarce]
    row_unit = np.ldexp(0.5, np.frexp(capacity)[1])
    capacity = np.floor(capacity / row_unit * _LEEWAY * QUANTA) / QUANTA
    shops, resources = batch.capacity.shape
    first_row = np.searchsorted(scarce, np.arange(shops + 1) * resources)

    jobs = len(allowed)
    at_shop = allowed.sum(axis=0)
    # Room for the most that there could be: pages that are never written take no memory.
    problem = empty_problem(jobs, at_shop.sum() + jobs, at_shop @ np.diff(first_row), capacity)
    unit = math.ldexp(0.5, math.frexp(np.abs(batch.profit[allowed]).max(initial=0))[1])
    stake = _fill(batch, allowed, first_row, scarce % max(resources, 1), row_unit, unit, problem)
    stake = stake or 1.0
    problem.profit[problem.first_option[1:][batch.required] - 1] = -_FORFEIT * stake
    needs = problem.first_need[-1]
    problem = problem._replace(row=problem.row[:needs], amount=problem.amount[:needs])
    return problem, Scale(unit, -stake * (1 + 1e-6))


def profit_grain(profits: Floats) -> float:
    """The largest decimal that divides every profit, or 0. Totals differ by at least this."""
    for places in range(5):
        scaled = profits * 10**places
        whole = np.rint(scaled)
        if np.abs(whole).max(initial=0) > 2.0**53:
            break
        if (np.abs(scaled - whole) <= (4e-16 if places else 0) * np.abs(whole)).all():
            return float(np.gcd.reduce(whole.astype(np.int64)) / 10.0**places)
    return 0.0


@kernel
def _allow(batch: KnapsackBatch, allowed: Flags, demand: Floats) -> None:
    profit, use, capacity, required = batch
    jobs, shops, resources = use.shape
    for job in range(jobs):
        for shop in range(shops):
            fits = profit[job, shop] > (-np.inf if required[job] else 0.0)
            for resource in range(resources):
                amount = use[job, shop, resource]
                fits &= (amount <= capacity[shop, resource] * _LEEWAY) & (amount < np.inf)
            if fits:
                allowed[job, shop] = True
                for resource in range(resources):
                    demand[shop, resource] += use[job, shop, resource]


@kernel
def _fill(
    batch: KnapsackBatch,
    allowed: Flags,
    first_row: Ints,
    resource: Ints,
    row_unit: Floats,
    unit: float,
    problem: Knapsack,
) -> float:
    """Returns the stake: what is lost if every job takes its worst option."""
    option = need = 0
    stake = 0.0
    for job in range(len(allowed)):
        best, worst = -np.inf, np.inf if batch.required[job] else 0.0
        for shop in range(allowed.shape[1]):
            if not allowed[job, shop]:
                continue
            for row in range(first_row[shop], first_row[shop + 1]):
                quanta = np.floor(batch.use[job, shop, resource[row]] / row_unit[row] * QUANTA)
                if quanta > 0:
                    problem.row[need] = row
                    problem.amount[need] = quanta / QUANTA
                    need += 1
            profit = batch.profit[job, shop] / unit
            best, worst = max(best, profit), min(worst, profit)
            problem.profit[option] = profit
            problem.shop[option] = shop
            option += 1
            problem.first_need[option] = need
        problem.shop[option] = -1
        option += 1
        problem.first_need[option] = need
        problem.first_option[job + 1] = option
        if best > -np.inf:
            stake += best - worst
            for other in range(problem.first_option[job], option):
                problem.profit[other] -= best
    return stake
