import json

import pytest

from tests.cli import shopmesh, shopmesh_json
from tests.workers.routing.small import job, shop


@pytest.fixture
def files(tmp_path):
    """The orders' file, `--shop`, and two profiles."""
    orders = [job("[red]J", cut=5, due=8), job("K", cut=4, due=8), job("L", emboss=1)]
    (tmp_path / "orders.json").write_text(json.dumps([o.model_dump(mode="json") for o in orders]))
    for profile in shop("a"), shop("b", cost=11):
        (tmp_path / f"{profile.id}.json").write_text(profile.model_dump_json())
    return tmp_path / "orders.json", "--shop", tmp_path / "a.json", tmp_path / "b.json"


def test_json_is_the_batchs_summary_with_its_jobs(files):
    found = shopmesh_json("route", *files)
    assert [(j["id"], j["shop"]) for j in found["jobs"]] == [
        ("[red]J", "a"),
        ("K", "b"),
        ("L", None),
    ]
    assert (found["routed"], found["declined"], found["optimal"]) == (2, 1, True)
    assert found["profit"] == found["bound"] == pytest.approx(25 + 16)


def test_the_table_gives_each_reason_as_of_the_given_time(files):
    text = shopmesh("route", *files, "--now", "2026-02-02T11:30Z", "--method", "greedy").stdout
    assert "[red]J  (declined)" in text
    assert "no shop can do emboss" in text
    assert "Batch 1: 1 routed, 2 declined; profit 20.00" in text


def test_an_unknown_method_is_refused_with_the_choices(files):
    assert "greedy+ls" in shopmesh("route", *files, "--method", "best", expect=2).stderr
