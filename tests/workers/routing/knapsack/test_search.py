import itertools
import os
import subprocess
import sys
import types
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numba.core import event

from shopmesh import assign
from tests.workers.routing.knapsack.oracle import (
    ample,
    busy_problem,
    check_answer,
    sparse_form,
)
from workers.routing.knapsack import budget, neighbourhoods, presolve, proof, warm_up
from workers.routing.knapsack.greedy import place_greedily
from workers.routing.knapsack.incumbent import Incumbent
from workers.routing.knapsack.prices import find_prices

HARD = busy_problem(0, 120, 6, 4)

FRESH_PROCESS = """
import gc
from numba.extending import is_jitted
from tests.workers.routing.knapsack.oracle import busy_problem
from workers.routing.knapsack import assign, warm_up
warm_up()
for each in filter(is_jitted, gc.get_objects()):
    if "knapsack" in each.__module__ and each.targetoptions.get("nogil"):
        assert len(each.signatures) == 1, f"{each} was not warmed"
print(assign(*busy_problem(0, 120, 6, 4), seed=7, effort=0.1).shop.tolist())
"""


def test_a_fresh_process_warms_every_kernel_and_repeats_a_seeded_answer():
    here = assign(*HARD, seed=7, effort=0.1).shop.tolist()
    there = subprocess.run(
        [sys.executable, "-c", FRESH_PROCESS],
        env={**os.environ, "PYTHONHASHSEED": "5", "PYTHONPATH": os.pathsep.join(sys.path)},
        capture_output=True,
        text=True,
    )
    assert (there.stdout.strip(), there.stderr) == (str(here), "")
    assert assign(*HARD, seed=-8, effort=0.1).shop.tolist() != here


def test_threads_do_not_disturb_each_other():
    with ThreadPoolExecutor(3) as pool:
        answers = list(pool.map(lambda _: assign(*HARD, effort=0.05).shop.tolist(), range(3)))
    assert answers == [assign(*HARD, effort=0.05).shop.tolist()] * 3


@pytest.mark.parametrize("seconds", [0, 0.003, 0.05, 2])
def test_the_search_stops_when_the_clock_says_so(monkeypatch, seconds):
    warm_up()
    milliseconds = itertools.count()
    clock = types.SimpleNamespace(perf_counter=lambda: next(milliseconds) / 1000)
    monkeypatch.setattr(budget, "time", clock)
    check_answer(assign(*HARD, seconds=seconds), *HARD)
    # Each look at this clock takes a millisecond, those on the way out too.
    assert seconds <= clock.perf_counter() < seconds + 0.03


def test_other_types_and_layouts_of_array_compile_nothing():
    warm_up()
    profit, use, capacity = HARD
    frozen = capacity.copy()
    frozen.flags.writeable = False
    with event.install_recorder("numba:compile") as compiled:
        other = assign(profit.astype(np.int16), np.asfortranarray(use, "f4"), frozen, effort=0.02)
    assert not compiled.buffer
    assert other.profit == assign(*HARD, effort=0.02).profit


@pytest.mark.parametrize("way", ["dive", "replan_shops", "replan_jobs", "follow_chains"])
def test_each_neighbourhood_betters_a_greedy_start(way):
    problem, money = sparse_form(*HARD)
    record = Incumbent(problem, 0.0, -1e9)
    record.offer(place_greedily(problem, problem.profit, np.arange(problem.jobs)))
    greedy = money(record.profit)
    prices = find_prices(problem, problem.capacity * 0, record.floor, 300, ample())
    near = neighbourhoods.Neighbourhoods(record, prices, 0, budget.Budget.start(0, effort=0.1))
    for _ in range(5):
        getattr(near, way)()
    assert money(record.profit) > 1.01 * greedy


def test_equal_shops_are_priced_and_filled_evenly():
    profit, use, capacity = busy_problem(4, 300, 8, 5)
    profit[:], use[:] = profit[:, :1], use[:, :1]
    pooled = assign(profit[:, :1], use[:, :1], capacity.sum(axis=0)[None], effort=0.05)
    result = assign(profit, use, capacity, effort=0.2)
    assert 0.96 * pooled.profit < result.profit <= result.bound < 1.04 * pooled.bound


def test_a_large_batch_comes_close_to_its_bound():
    problem = busy_problem(3, 1000, 10, 3)
    result = assign(*problem, effort=0.5)
    check_answer(result, *problem)
    assert result.profit > 0.99 * result.bound


@pytest.mark.parametrize("most_needs", [1, 500])
def test_a_problem_too_large_to_hold_twice_is_searched_in_parts(monkeypatch, most_needs):
    whole = assign(*HARD, effort=0.1)
    for module in neighbourhoods, presolve, proof:
        monkeypatch.setattr(module, "MOST_NEEDS", most_needs)
    result = assign(*HARD, effort=0.1)
    check_answer(result, *HARD)
    assert result.bound >= whole.profit
    assert result.profit > 0.9 * whole.profit
