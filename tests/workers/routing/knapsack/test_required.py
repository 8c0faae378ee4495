import pickle

import numpy as np
import pytest

from shopmesh import RequiredJobsError, assign
from tests.workers.routing.knapsack.oracle import check_answer


def packed_shops(seed, jobs, shops, resources, slack):
    """Equal shops, whose capacities are the loads of a hidden assignment of every job."""
    random = np.random.default_rng(seed)
    size = random.integers(5, 60, (jobs, 1, resources)).astype(float)
    capacity = np.zeros((shops, resources))
    np.add.at(capacity, random.integers(shops, size=jobs), size[:, 0])
    profit = random.uniform(-5, 20, (jobs, shops))
    return profit, size.repeat(shops, axis=1), capacity * (1 + slack), np.ones(jobs, bool)


def test_a_required_job_is_made_at_a_loss_and_ahead_of_a_better_one():
    result = assign([[-3], [10]], [[[1]], [[1]]], [[1]], required=[True, False])
    assert (result.shop.tolist(), result.profit, result.optimal) == ([0, -1], -3, True)


@pytest.mark.parametrize(
    ("shape", "slack"), [((100, 6, 1), 0), ((100, 6, 3), 0.02), ((1000, 12, 10), 0.025)]
)
def test_required_jobs_are_fitted_into_nearly_full_shops(shape, slack):
    problem = packed_shops(0, *shape, slack)
    check_answer(assign(*problem, effort=0.2), *problem)


def test_a_job_too_large_for_every_shop_is_named():
    with pytest.raises(RequiredJobsError, match="no shop can take job 1, even alone") as refusal:
        assign([[1], [1]], [[[1]], [[3]]], [[2]], required=[True, True])
    copy = pickle.loads(pickle.dumps(refusal.value))
    assert (copy.proved, copy.jobs) == (True, (1,))


def test_a_resource_that_is_short_over_all_shops_is_named():
    message = "jobs 0, 1, 2 need at least 6 of resource 1, and the shops have 5.5 in all"
    with pytest.raises(RequiredJobsError, match=message):
        assign(np.ones((3, 2)), np.full((3, 2, 2), 2), [[9, 3], [9, 2.5]], required=[True] * 3)


def test_too_much_work_for_the_allowed_shops_is_proved_not_to_fit():
    profit, use, capacity, required = packed_shops(0, 300, 6, 3, slack=0.1)
    profit[:, 0] = -np.inf
    with pytest.raises(RequiredJobsError, match="cannot all fit: the best attempt") as refusal:
        assign(profit, use, capacity, required, effort=0.2)
    assert refusal.value.proved


def test_running_out_of_time_is_not_passed_off_as_a_proof():
    with pytest.raises(RequiredJobsError, match="one may exist") as refusal:
        assign(*packed_shops(0, 100, 6, 3, slack=0), effort=0.01)
    assert not refusal.value.proved
