import json

import pytest

from shopmesh.files.profiles import write_profile
from shopmesh.files.writing import write_jobs
from tests.cli import environment, shopmesh, shopmesh_json
from tests.workers.cells.shops import random_shop


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("design")
    profile, jobs = random_shop(1, machines=12, functions=5, dues=False, variability=0.2)
    write_profile(folder / "shop.toml", profile)
    write_jobs(folder / "jobs.csv", jobs)
    return folder


def run(folder, *flags, **options):
    return shopmesh("design", "run", "shop.toml", "jobs.csv", *flags, cwd=folder, **options)


def test_simulate_gives_the_stated_figures_and_a_seed_repeats_the_search(folder):
    flags = ["--cells", "2-3", "--max-machines", 7, "--lead-hours", 0.8, "--simulations", 2000]
    flags += ["--fixed", "M0, M1", "--apart", "M2,M3", "--seed", 5, "--layouts", "all", "--json"]
    result, again = (
        json.loads(run(folder, *flags, env=environment(PYTHONHASHSEED=n)).stdout) for n in (1, 2)
    )
    assert result["designs"] == again["designs"]
    assert result["simulations"] > 1000
    assert result["current"]["late"] > 0

    last = result["designs"][-1]
    simulated = shopmesh_json(
        *["simulate", f"all/design-{last['number']}.toml", "jobs.csv", "--lead-hours", 0.8],
        *["--replications", result["replications"], "--seed", 5],
        cwd=folder,
    )
    assert (simulated["late"], simulated["moves"]) == (last["late"], last["moves"])
    assert simulated["utilisation"] == last["utilisation"]


def test_without_due_times_moves_are_traded_against_turnaround(folder):
    flags = ["--cells", 2, "--method", "paper", "--report", "r.html", "--out", "new.toml"]
    shown = run(folder, *flags).stdout
    assert "mean turnaround" in shown.splitlines()[0]
    assert "--lead-hours" in shown
    assert "Mean turnaround" in (folder / "r.html").read_text()
    assert "--replications 100 --seed 0" in (folder / "new.toml").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--max-machines", 5], "2 cells x 5 machines = 10"),
        (["--cell-size", "north"], "write it like print=12"),
        (["--report", "no/such/folder.html"], "no/such"),
    ],
)
def test_bad_input_is_refused_before_any_search(folder, flags, message):
    assert message in run(folder, "--cells", 2, "--seconds", 3600, *flags, expect=2).stderr
