import numpy as np

from tests.workers.routing.knapsack.oracle import ample, busy_problem, sparse_form
from workers.routing.knapsack.chains import anneal
from workers.routing.knapsack.greedy import room_left

NO = -np.inf


def descend(profit, start):
    """Every shop holds one job. Returns the jobs' shops after a search that accepts no loss."""
    jobs, shops = np.shape(profit)
    problem, _ = sparse_form(profit, np.ones((jobs, shops, 1)), np.ones((shops, 1)))
    choice = np.flatnonzero(problem.shop == np.repeat(start, np.diff(problem.first_option)))
    fine = np.ones(len(problem.capacity)) / 8
    return problem.shop[anneal(problem, choice, fine, 0.0, 1e5, 0, ample())].tolist()


def test_a_job_shifts_to_a_better_shop_with_room():
    assert descend([[8, 9]], start=[0]) == [1]


def test_two_jobs_swap_full_shops():
    assert descend([[8, 9], [9, 8]], start=[0, 1]) == [1, 0]


def test_four_jobs_move_round_a_ring_where_no_swap_is_allowed():
    profit = [[8, 9, NO, NO], [NO, 8, 9, NO], [NO, NO, 8, 9], [9, NO, NO, 8]]
    assert descend(profit, start=[0, 1, 2, 3]) == [1, 2, 3, 0]


def test_a_job_with_no_shop_ejects_a_poorer_one():
    assert descend([[8], [9]], start=[0, -1]) == [-1, 0]


def test_a_hot_walk_never_ends_overloaded():
    for seed in range(20):
        problem, _ = sparse_form(*busy_problem(seed, 40, 4, 3))
        empty = problem.first_option[1:] - 1
        choice = anneal(problem, empty, np.ones(len(problem.capacity)), 1.0, 2e6, seed, ample())
        assert (room_left(problem, choice) >= 0).all()
        assert (problem.shop[choice] >= 0).sum() > 15
