import re

import numpy as np
import pytest

from messages.errors import InputError
from tests.workers.cells.shops import (
    is_within,
    job,
    layouts_within,
    random_options,
    random_shop,
    shop_of,
)
from workers.cells.layouts.construct import layout_near
from workers.cells.request.feasibility import check_rules
from workers.cells.request.intake import new_request
from workers.cells.request.request import Options
from workers.cells.request.rules import cell_names, compile_rules

SHOP = shop_of({name: ("north" if name < "E" else "south", "cut") for name in "ABCDEF"})


def check(profile=SHOP, jobs=None, **flags):
    jobs = [job(1, "cut")] if jobs is None else jobs
    new_request(profile, jobs, Options.of(**flags))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"cells": 2, "max_machines": 2}, "2 cells x 2 machines = 4; allow --cells 3 or --max-m"),
        ({"cells": 2, "cell_size": {"north": 2}}, "the largest 2 cells hold 3 + 2 = 5"),
        ({"cells": "7-9"}, "6 machines cannot fill 7 cells"),
        ({"cells": 5, "max_machines": 3, "together": ["ABC"]}, "joins into 4 sets, cannot fill 5"),
        ({"cells": 2, "together": ["AB", "CD", "BC"]}, "4 machines must be together"),
        ({"cells": 2, "together": ["AE"], "fixed": "AE"}, "fixed in cells 'north' and 'south'"),
        ({"cells": 2, "together": ["AB", "BC"], "apart": ["AC"]}, "both together and apart"),
        ({"cells": 2, "fixed": "ABCD"}, "4 machines must stand in cell 'north'"),
        ({"cells": 1, "fixed": "AE"}, "the fixed machines stand in 2 cells"),
        ({"cells": 2, "fixed": "AB", "apart": ["AB"]}, "neither can leave cell 'north'"),
        ({"cells": 2, "apart": ["ABC"]}, "which takes 3 cells, and at most 2 may be used"),
        ({"cells": 2, "apart": ["AB", "BC", "AC"]}, "hold 3 + 3, with 3 pairs apart"),
        ({"cells": 2, "together": ["AB", "CD", "EF"]}, "sets of 2 + 2 + 2 together"),
        (
            {"cells": 3, "max_moved": 1},
            "moving 2 machines (2 out of 'north'), and --max-moved is 1",
        ),
        ({"cells": 2, "fixed": ["a"]}, "--fixed: the shop has no machine 'a'"),
        ({"cells": 2, "apart": ["AA"]}, "--apart needs two or more different machines"),
        ({"cells": "5-2"}, "--cells: the range runs backwards; write 2-5"),
        ({"cells": "few"}, "--cells: write a number like 4"),
        ({"cells": "0"}, "from 1 to 50 cells"),
        ({"cells": 2, "max_machines": 0}, "--max-machines: "),
        ({"cells": 2, "seconds": float("nan")}, "--seconds: "),
    ],
)
def test_an_impossible_request_is_refused_with_its_arithmetic(flags, message):
    flags |= {k: [list(ids) for ids in flags[k]] for k in ("together", "apart") if k in flags}
    flags |= {"fixed": list(flags.get("fixed", ""))}
    with pytest.raises(InputError, match=re.escape(message)):
        check(**flags)


def test_a_request_is_refused_exactly_when_no_layout_keeps_its_rules():
    outcomes = []
    for seed in range(120):
        profile, jobs = random_shop(seed, machines=5, jobs=1)
        options = random_options(seed, profile)
        try:
            new_request(profile, jobs, options)
            outcomes.append(True)
        except InputError:
            outcomes.append(False)
        assert outcomes[-1] == bool(layouts_within(profile, options)), options
    assert 30 < sum(outcomes) < 90


def test_a_layout_that_is_built_keeps_the_rules_whatever_it_should_be_near():
    for seed in range(150):
        profile, _ = random_shop(seed, machines=7, jobs=1)
        options = random_options(seed, profile)
        try:
            check_rules(profile, options)
        except InputError:
            continue
        rules, names = compile_rules(profile, options), cell_names(profile, options)
        layout = layout_near(rules, np.random.default_rng(seed).integers(len(names), size=7))
        assert is_within(profile, options, {f"M{k}": names[c] for k, c in enumerate(layout)})


def test_a_large_shop_with_loose_rules_needs_no_solver(monkeypatch):
    monkeypatch.delattr("workers.cells.layouts.exact.solve")
    shop = shop_of({f"M{k}": (f"bay {k}", "cut") for k in range(500)})
    check(shop, cells=50, fixed=["M7"], apart=[[f"M{k}" for k in range(50)]], max_moved=460)


def test_a_range_needs_only_one_number_of_cells_that_fits():
    check(cells="1-9", max_machines=2)


def test_jobs_that_are_missing_or_cannot_be_done_are_refused():
    with pytest.raises(InputError, match="no jobs"):
        check(jobs=[], cells=2)
    with pytest.raises(InputError, match="'J1' needs 'weld'"):
        check(jobs=[job(1, "weld")], cells=2)


def test_too_many_steps_are_refused_and_the_latest_jobs_can_be_taken():
    jobs = [job(1, "cut " * 1000)] * 201
    with pytest.raises(InputError, match=r"201,000 steps.*--last 100"):
        check(jobs=jobs, cells=2)
    check(jobs=jobs, cells=2, last=100)


def test_last_goes_by_arrival_and_a_lead_time_fills_only_missing_due_times():
    jobs = [job(1, "cut", arrives=30), job(2, "cut"), job(3, "cut", arrives=20, allowed=5)]
    request = new_request(SHOP, jobs, Options.of(cells=2, last=2, lead_hours=2))
    allowed = {j.id: (j.due - j.arrival).total_seconds() / 60 for j in request.jobs}
    assert list(allowed.items()) == [("J1", 120), ("J3", 5)]
