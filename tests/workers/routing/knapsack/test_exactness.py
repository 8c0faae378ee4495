import numpy as np
import pytest

from shopmesh import RequiredJobsError, assign
from tests.workers.routing.knapsack.oracle import brute_force, check_answer, small_problem


def test_assign_equals_brute_force_and_proves_it():
    refused = 0
    for seed in range(600):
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
