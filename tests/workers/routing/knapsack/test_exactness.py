import numpy as np
import pytest
from scipy import optimize

from shopmesh import RequiredJobsError, assign
from tests.workers.routing.knapsack.oracle import (
    brute_force,
    busy_problem,
    check_answer,
    small_problem,
)


def test_assign_equals_brute_force_and_proves_it():
    refused = 0
    for seed in range(500):
        problem = small_problem(seed)
        best = brute_force(*problem)
        if best == -np.inf:
            with pytest.raises(RequiredJobsError) as refusal:
                assign(*problem, effort=1)
            assert refusal.value.proved, seed
            refused += 1
        else:
            result = assign(*problem, effort=1)
            check_answer(result, *problem)
            assert result.optimal, seed
            assert result.profit == pytest.approx(best, rel=1e-12), seed
    assert 30 < refused < 300


@pytest.mark.parametrize("effort", [0, 1e-5, 2e-4])
def test_a_search_cut_short_fits_and_its_bound_is_true(effort):
    unproved = 0
    for seed in range(150):
        profit, use, capacity, required = small_problem(seed)
        best = brute_force(profit, use, capacity, required & False)
        result = assign(profit, use, capacity, effort=effort)
        check_answer(result, profit, use, capacity)
        assert result.profit - 1e-9 <= best <= result.bound + 1e-9, seed
        unproved += not result.optimal
    assert unproved > 10


def highs_optimum(profit, use, capacity, required):
    jobs, shops = profit.shape
    load = np.einsum("jsr,st->trjs", use, np.eye(shops)).reshape(capacity.size, -1)
    once = np.kron(np.eye(jobs), np.ones(shops))
    found = optimize.milp(
        -profit.ravel(),
        integrality=1,
        bounds=(0, 1),
        constraints=[(load, -np.inf, capacity.ravel()), (once, required * 1.0, 1)],
        options={"mip_rel_gap": 0},
    )
    return round(-found.fun)


@pytest.mark.parametrize("seed", range(6))
def test_assign_agrees_with_highs_beyond_the_reach_of_brute_force(seed):
    problem = (*busy_problem(seed, 15, 3, 1 + seed % 2), np.arange(15) < seed)
    best = highs_optimum(*problem)
    hurried, result = assign(*problem, effort=0.001), assign(*problem, effort=5)
    check_answer(result, *problem)
    assert hurried.profit <= best <= hurried.bound
    assert (result.profit, result.optimal) == (best, True)


@pytest.mark.parametrize("money", [1e-200, 1e-9, 1e9, 1e200])
@pytest.mark.parametrize("amount", [1e-200, 1e-7, 1e200])
def test_the_units_of_money_and_of_capacity_do_not_matter(money, amount):
    profit, use, capacity = busy_problem(1, 14, 2, 2)
    result = assign(profit * money, use * amount, capacity * amount, effort=5)
    assert result.optimal
    assert result.profit / money == pytest.approx(assign(profit, use, capacity, effort=5).profit)


def test_one_huge_profit_does_not_hide_the_small_ones():
    profit, use, capacity = busy_problem(2, 8, 2, 2)
    profit[0] += 1e12
    best = brute_force(profit, use, capacity, np.zeros(8, bool))
    assert assign(profit, use, capacity, effort=1).profit == best


def test_tenths_add_up_and_a_hair_more_does_not_fit():
    assert assign([[1], [1]], [[[0.1]], [[0.2]]], [[0.3]]).profit == 2
    assert assign([[1], [1]], [[[0.1]], [[0.2 + 1e-12]]], [[0.3]]).profit == 1
