from itertools import permutations

import networkx as nx
import numpy as np
import pytest

from tests.workers.cells.shops import assert_valid, design, job, random_shop, shop_of
from workers.cells.request.request import Options
from workers.cells.request.rules import plain_rules
from workers.cells.search import paper


def flags(*rows):
    return np.array([[mark == "x" for mark in row] for row in rows])


def test_the_function_graph_counts_both_directions_and_no_repeat():
    graph = paper.function_graph(np.array([[5.0, 2, 0], [1, 0, 4], [0, 0, 0]]))
    assert list(graph.edges(data="weight")) == [(0, 1, 3), (1, 2, 4)]


@pytest.mark.parametrize(("seed", "parts"), [(0, 2), (1, 3), (2, 4)])
def test_the_cut_is_balanced_and_no_balanced_cut_is_lighter(seed, parts):
    random = np.random.default_rng(seed)
    graph = paper.function_graph(random.integers(0, 9, (7, 7)).astype(float))
    weights, balanced = nx.to_numpy_array(graph), np.arange(7) % parts

    def crossing(part):
        return weights[np.not_equal.outer(part, part)].sum()

    part = paper.cut(graph, parts, random)
    assert sorted(part) == sorted(balanced)
    assert crossing(part) == min(map(crossing, set(permutations(balanced))))


def test_the_cover_takes_the_machine_that_covers_most_and_passes_over_a_full_cell():
    able, wanted = flags("x...", "xx..", "..x.", "...x"), flags("xxx.", "...x")
    # Cell 0 is full after machine 1, with a function still uncovered.
    assert paper.cover(able, wanted, np.array([1, 3])).tolist() == [-1, 0, -1, 1]


def test_a_leftover_goes_where_it_is_of_most_use_among_the_cells_with_room():
    able, wanted = flags("x..", "x..", "x.x", ".x."), flags("x..", ".x.", "..x")
    layout = paper.place_leftovers(able, wanted, np.array([2, 2, 2]), np.array([0, -1, -1, 1]))
    assert layout.tolist() == [0, 0, 2, 1]


def swap(room, utilisation, figures):
    """Machines 0 and 3 are alike. Cell 0 holds 0, 1 and 2. Returns the end, and what was tried."""
    start, tried = np.array([0, 0, 0, 1, 1]), []
    similar = np.eye(5, dtype=bool)
    similar[0, 3] = similar[3, 0] = True

    def simulate(layout):
        tried.append("".join(map(str, layout)))
        return figures.get(tried[-1], (10, 10)), np.array(utilisation) / 100

    end = paper.swap_and_simulate(plain_rules(np.array(room), start), similar, start, simulate, 99)
    return "".join(map(str, end)), tried[1:]


def test_an_idle_machine_joins_a_busy_one_like_it_if_fewer_jobs_are_then_late():
    assert swap([4, 4], [95, 50, 50, 10, 10], {"00001": (9, 99)}) == ("00001", ["00001"])
    assert swap([4, 4], [95, 50, 50, 10, 10], {"00001": (11, 0)}) == ("00011", ["00001"])


def test_a_change_that_saves_only_moves_is_kept():
    assert swap([4, 4], [95, 50, 50, 10, 10], {"00001": (10, 9)})[0] == "00001"


def test_a_full_cell_sends_back_each_unlike_machine_below_alpha_in_turn():
    assert swap([3, 3], [95, 60, 50, 10, 10], {})[1] == ["00101", "01001"]
    assert swap([3, 3], [95, 92, 50, 10, 10], {})[1] == ["00101"]


def test_alpha_falls_to_45_and_tau_is_40():
    assert swap([4, 4], [46, 0, 0, 39, 0], {})[1] == ["00001"]
    assert swap([4, 4], [44, 0, 0, 39, 0], {})[1] == []
    assert swap([4, 4], [95, 0, 0, 41, 0], {})[1] == []


def test_two_families_of_jobs_get_a_cell_each():
    shop = shop_of({name: (None, name.lower()) for name in "ABCD"})
    jobs = [job(1, "a c"), job(2, "c a"), job(3, "b d"), job(4, "d b"), job(5, "a b")]
    (only,) = design(shop, jobs, cells=2, max_machines=4, method="paper").designs
    assert (sorted(only.cells), only.moves) == ([("A", "C"), ("B", "D")], 1)


def test_there_is_a_design_for_each_number_of_cells_that_fits_even_past_the_functions():
    profile, jobs = random_shop(1, machines=9)
    options = Options.of(cells="1-6", max_machines=4, method="paper")
    result = design(profile, jobs, options)
    assert sorted(len(each.cells) for each in result.designs) == [3, 4, 5, 6]
    for each in result.designs:
        assert_valid(profile, options, each)
