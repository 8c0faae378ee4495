import random

import numpy as np
import pytest

from messages.errors import InputError
from shopsim.enterprise import cell_case
from shopsim.jobs import compile_jobs
from shopsim.runs.figures import replicate
from shopsim.shop import compile_shop
from tests.workers.cells.shops import (
    assert_valid,
    beats,
    design,
    front_of,
    job,
    random_options,
    random_shop,
    shop_of,
    true_front,
)
from workers.cells.request.request import Options
from workers.cells.search.flow import expected_moves, shop_flows


@pytest.mark.parametrize("dues", [True, False])
def test_a_small_shop_gets_its_true_front_under_any_rules(dues):
    sizes = []
    for seed in range(dues, 40, 2):
        profile, jobs = random_shop(seed, dues=dues)
        options = random_options(seed, profile)
        try:
            result = design(profile, jobs, options)
        except InputError:
            continue
        assert result.exhaustive
        assert front_of(result) == true_front(profile, jobs, options), options
        for each in (*result.designs, *result.published):
            assert_valid(profile, options, each)
        sizes.append(len(result.designs))
    assert len(sizes) >= 5
    assert max(sizes) >= 3


def test_the_search_comes_near_the_true_front_without_trying_every_layout():
    profile, jobs = random_shop(3, machines=11, functions=6, jobs=30)
    flags = {"cells": "2-3", "max_machines": 6}
    exact = design(profile, jobs, **flags)
    searched = design(profile, jobs, simulations=exact.simulations // 2, **flags)
    assert exact.exhaustive
    assert not searched.exhaustive
    for moves, late in front_of(exact):
        assert any(beats(point, (moves + 2, late + 2)) for point in front_of(searched))


def test_planted_families_of_machines_are_found():
    chance, names = random.Random(0), [f"f{k}" for k in range(30)]
    profile = shop_of({name.upper(): (None, name) for name in names})
    chance.shuffle(names)
    families = [names[k::5] for k in range(5)]
    routes = [chance.sample(families[k % 5], 4) for k in range(80)]
    routes += [[families[k % 5][k // 5], families[(k + 1) % 5][0]] for k in range(9)]
    jobs = [job(k, " ".join(route), allowed=10**5) for k, route in enumerate(routes)]
    (best,) = design(profile, jobs, cells=5, max_machines=6, simulations=100).designs
    assert best.moves == 9


def test_the_count_of_flows_is_exact_where_each_function_has_one_machine():
    shop = compile_shop(shop_of({name: (None, name) for name in "abcd"}))
    jobs = compile_jobs(shop, [job(1, "a b c d a"), job(2, "d d b"), job(3, "c")])
    layout = np.array([0, 0, 1, 1])
    simulated = replicate(shop, jobs, cell=layout).means().moves
    assert expected_moves(shop_flows(shop, jobs), layout) == simulated == 3


def test_a_search_keeps_every_kind_of_rule():
    profile, jobs = random_shop(5, machines=24, functions=8, jobs=40)
    options = Options.of(
        cells="3-5",
        max_machines=7,
        cell_size={"north": 10, "annex": 2},
        fixed=["M0", "M5"],
        together=[["M1", "M2", "M3"], ["M5", "M9"]],
        apart=[["M0", "M8", "M16"], ["M1", "M4"]],
        max_moved=13,
        simulations=3000,
    )
    result = design(profile, jobs, options)
    assert not result.exhaustive
    assert any(each.origin == "search" for each in result.designs)
    for each in (*result.designs, *result.published):
        assert_valid(profile, options, each)


@pytest.fixture(scope="module")
def print_shop():
    profile, jobs = cell_case(1, machines=30, jobs=60)
    flags = {"cells": "2-4", "max_machines": 18, "seed": 7}
    return profile, jobs, flags, design(profile, jobs, simulations=16_000, **flags)


def test_every_published_design_is_beaten_or_equalled(print_shop):
    profile, jobs, flags, result = print_shop
    published = front_of(design(profile, jobs, method="paper", **flags))
    assert sorted(published) == sorted((each.moves, each.late) for each in result.published)
    for point in published:
        assert any(beats(own, point) and own != point for own in front_of(result))


def test_the_figures_are_those_of_simulating_the_layout(print_shop):
    profile, jobs, _, result = print_shop
    assert result.replications > 1
    for each in (result.current, result.designs[0], result.design(), result.published[0]):
        shop = compile_shop(each.lay_out(profile))
        runs = replicate(shop, compile_jobs(shop, jobs), result.replications, result.seed)
        assert (each.late, each.moves) == runs.means()[:2]
        assert list(each.utilisation.values()) == runs.utilisation.mean(axis=0).tolist()
        assert sum(flow.moves for flow in each.flows) == pytest.approx(each.moves)
    assert (result.current.margin, result.current.moved) == (0, ())


def test_going_on_for_longer_improves_the_front(print_shop):
    profile, jobs, flags, longer = print_shop
    shorter = design(profile, jobs, watch=lambda p, _: p.opened > 1, simulations=16_000, **flags)

    def cost(result):
        prices = (0.01, 0.03, 0.1, 0.3, 1)
        return sum(min(late + p * moves for moves, late in front_of(result)) for p in prices)

    assert cost(longer) < cost(shorter)


def test_held_out_jobs_have_no_part_in_the_search():
    profile, jobs = random_shop(2, machines=14, functions=6, jobs=400)
    others = [*jobs[:300], *(j.model_copy(update={"steps": j.steps[::-1]}) for j in jobs[300:])]
    fronts = []
    for given in (jobs, others):

        def stop_after_a_search_chunk(progress, checkpoint):
            fronts.extend([checkpoint.front] * (progress.opened > 1))
            return progress.opened > 1

        flags = {"cells": 3, "max_machines": 6, "simulations": 10_000}
        result = design(profile, given, watch=stop_after_a_search_chunk, **flags)
    assert fronts[0] == fronts[1]

    assert (result.check, result.held_out) == ("later_jobs", 100)
    shop = compile_shop(result.design().lay_out(profile))
    later = replicate(shop, compile_jobs(shop, others[300:])).means()
    assert (result.design().check.late, result.design().check.moves) == later[:2]


def test_a_shop_without_chance_is_checked_with_varied_times():
    # Each job ends exactly at its due time, so any variation makes about half of them late.
    jobs = [job(k, "a", arrives=100 * k, allowed=10) for k in range(20)]
    result = design(shop_of({"A": (None, "a")}), jobs, cells=1)
    assert (result.check, result.design().late) == ("varied_times", 0)
    assert 7 < result.design().check.late < 13


def test_of_equal_designs_the_one_that_moves_fewest_machines_is_given():
    shop = shop_of({"A": ("x", "a"), "B": ("y", "b"), "C": ("x", "c"), "D": ("y", "d")})
    (only,) = design(shop, [job(1, "a b", allowed=99)], cells=2, max_machines=3).designs
    assert (only.moves, len(only.moved)) == (0, 1)


def test_a_search_that_is_stopped_keeps_its_front():
    profile, jobs = random_shop(4, machines=20)
    result = design(profile, jobs, watch=lambda *_: True, cells=3, max_machines=9, seconds=3600)
    assert result.designs
    assert not result.exhaustive
