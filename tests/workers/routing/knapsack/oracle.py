"""Small random problems, and their answers by trying every assignment."""

import numpy as np
import pytest

from workers.routing.knapsack.batch import read_batch
from workers.routing.knapsack.budget import Budget
from workers.routing.knapsack.problem import build_problem, find_allowed


def small_problem(seed):
    """Whole numbers or fractions, with ties, losses, forbidden shops and required jobs."""
    random = np.random.default_rng(seed)
    shops, resources = random.integers(1, 4), random.integers(1, 4)
    jobs = random.integers(1, (15, 10, 8)[shops - 1])
    use = random.uniform(0, 9, (jobs, shops, resources))
    use *= random.random(use.shape) < 0.8
    profit = random.uniform(-3, 12, (jobs, shops)) + use.sum(axis=2) * random.integers(2)
    capacity = use.sum(axis=0) / shops * random.uniform(0.3, 1.4, (shops, resources))
    if random.random() < 0.5:
        use, capacity = use.round(), capacity.round()
    if random.random() < 0.5:
        profit = profit.round(random.integers(3))
    if random.random() < 0.25:
        copied = random.integers(min(jobs, 3), size=jobs)
        profit, use = profit[copied], use[copied]
    if random.random() < 0.25:
        profit[:], use[:], capacity[:] = profit[:, :1], use[:, :1], capacity[0]
    else:
        profit[random.random(profit.shape) < 0.05] = -np.inf
    return profit, use, capacity, random.random(jobs) < random.choice([0, 0.3, 1])


def brute_force(profit, use, capacity, required):
    """The most profit, or -inf if the required jobs cannot fit."""
    jobs, shops = profit.shape
    every = np.indices((shops + 1,) * jobs).reshape(jobs, -1).T - 1
    fits = (every[:, required] >= 0).all(axis=1)
    for shop in range(shops):
        fits &= ((every == shop) @ use[:, shop] <= capacity[shop] * (1 + 1e-13)).all(axis=1)
    earned = np.where(every >= 0, profit[np.arange(jobs), every], 0).sum(axis=1)
    return earned[fits].max(initial=-np.inf)


def check_answer(result, profit, use, capacity, required=None):
    placed = np.flatnonzero(result.shop >= 0)
    shops = result.shop[placed]
    load = np.zeros(capacity.shape)
    np.add.at(load, shops, use[placed, shops])
    assert (load <= capacity * (1 + 1e-11)).all()
    assert required is None or (result.shop[required] >= 0).all()
    assert result.profit == pytest.approx(profit[placed, shops].sum(), rel=1e-12)
    assert result.bound == result.profit if result.optimal else result.bound >= result.profit


def busy_problem(seed, jobs, shops, resources):
    """Too little capacity, and profits that follow sizes, so that the answer is not plain."""
    random = np.random.default_rng(seed)
    use = random.integers(1, 60, (jobs, shops, resources)).astype(float)
    profit = use.sum(axis=2) + random.integers(0, 20, (jobs, shops))
    return profit, use, np.floor(0.6 * use.sum(axis=0) / shops)


def sparse_form(profit, use, capacity, required=None):
    """The kernels' problem, and a function from its profits to the caller's money."""
    batch = read_batch(profit, use, capacity, required)
    allowed, demand = find_allowed(batch)
    problem, scale = build_problem(batch, allowed, demand)
    best = np.where(allowed, batch.profit, -np.inf).max(axis=1)
    return problem, lambda value: value * scale.unit + best[best > -np.inf].sum()


def ample():
    return Budget.start(0, effort=100)
