import numpy as np
import pytest

from tests.workers.routing.knapsack.oracle import ample, brute_force, small_problem, sparse_form
from workers.routing.knapsack.bounds import lay_out, tighten
from workers.routing.knapsack.dp import run_dp
from workers.routing.knapsack.greedy import room_left


def cases(count):
    for seed in range(count):
        profit, use, capacity, required = small_problem(seed)
        yield profit, use, capacity, required & False


def tables_at_random_prices(problem, buckets):
    """The bound must hold at any prices, good or bad."""
    price = np.random.default_rng(0).uniform(0, 0.5, len(problem.capacity))
    tables = lay_out(problem, price, buckets)
    return tables, tighten(problem, tables, 3, -np.inf, 0.1, ample())


@pytest.mark.parametrize("buckets", [1, 5, 128])
def test_the_dp_alone_equals_brute_force(buckets):
    for case in cases(150):
        problem, money = sparse_form(*case)
        tables, bound = tables_at_random_prices(problem, buckets)
        choice, unseen = run_dp(problem, tables, bound, -1e9, 20_000, ample())
        assert unseen == -np.inf
        assert (room_left(problem, choice) >= 0).all()
        assert money(problem.profit[choice].sum()) == pytest.approx(brute_force(*case), abs=1e-9)


def test_what_a_narrow_dp_misses_is_within_its_bound():
    missed = 0
    for case in cases(200):
        problem, money = sparse_form(*case)
        tables, bound = tables_at_random_prices(problem, 5)
        choice, unseen = run_dp(problem, tables, bound, -1e9, 2, ample())
        best = brute_force(*case) - 1e-9
        if money(problem.profit[choice].sum()) < best:
            assert min(money(bound), money(unseen)) >= best
            missed += 1
    assert missed > 10


@pytest.mark.parametrize("buckets", [5, 128])
def test_no_assignment_that_takes_an_option_beats_its_ceiling(buckets):
    for profit, use, capacity, required in cases(25):
        problem, money = sparse_form(profit, use, capacity)
        tables, _ = tables_at_random_prices(problem, buckets)
        for option in np.flatnonzero(problem.shop >= 0):
            job = np.searchsorted(problem.first_option, option, "right") - 1
            pinned, needed = profit.copy(), required.copy()
            pinned[job, np.arange(len(capacity)) != problem.shop[option]] = -np.inf
            needed[job] = True
            best = brute_force(pinned, use, capacity, needed)
            assert money(tables.ceiling[option]) >= best - 1e-9


def test_equal_states_are_merged():
    # 40 equal jobs leave one of only 21 amounts of room, in 2**39 ways.
    problem, money = sparse_form(np.ones((40, 1)), np.ones((40, 1, 1)), [[20]])
    tables, bound = tables_at_random_prices(problem, 1)
    choice, unseen = run_dp(problem, tables, bound, -1e9, 42, ample())
    assert (money(problem.profit[choice].sum()), unseen) == (20, -np.inf)
