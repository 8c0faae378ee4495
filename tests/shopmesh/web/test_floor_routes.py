"""The floor, the queue and the results over HTTP and as commands; and each shop kept to its own."""

import re

import pytest

from shopmesh.operations.floor.jobs import find_job
from tests.ledger import MONDAY, at, job, profile
from tests.servers import eventually
from tests.shopmesh.web.clients import AS_BROWSER, problem

READS = (
    *("/floor?", "/floor/job?id=theirs&", "/floor/list?of=coming&", "/floor/walk-in?", "/plan?"),
    *("/results?", "/results/spreadsheet?form=csv&", "/api/v1/queue?", "/api/v1/results?"),
)


@pytest.fixture
def shops(mesh):
    """Each has a job finished, a job open and an order coming, which bear its name."""
    mesh.add_shops(profile("alder"), profile("birch"))
    for name in ("alder", "birch"):
        mesh.shop(name).job_arrived(job(f"{name}-old", arrival=at(-9), due=at(-1), revenue=7))
        mesh.shop(name).job_completed(f"{name}-old", at=at(-2))
        mesh.shop(name).job_arrived(job(f"{name}-open", ("cut", 2), ("bind", 1)))
    orders = [job(f"{name}-order", ("print", 1), shops=[name]) for name in ("alder", "birch")]
    mesh.route([*orders, job("odd", ("paint", 1))], MONDAY)
    mesh.settle()
    return mesh


def test_a_shop_sees_nothing_of_another(up, shops):
    alder, ops = up.holder("shop", "alder"), up.holder("ops")
    for client, path in ((ops, "/results"), (ops, "/plan?shop=birch"), (alder, "/plan")):
        eventually(lambda c=client, p=path: re.search("birch</a>|-open", c.get(p).text))
    for path in READS:
        problem(alder.get(f"{path}shop=birch"), 403)
        own = alder.get(path, headers=AS_BROWSER)
        assert (own.status_code, "alder" in own.text or "queue" in path) == (200, True), path
        assert "birch" not in own.text, path
    assert "No job here" in alder.get("/floor/job?id=birch-open").text
    assert "birch" not in alder.get("/floor/job?id=-o").text
    assert alder.get("/api/v1/results").json()["declined_by_reason"] == {}


def test_a_shop_changes_nothing_of_another(up, shops):
    alder, birch = up.holder("shop", "alder"), up.holder("shop", "birch")
    seen = find_job(up.db, "birch", "birch-open", MONDAY).mark
    tap = {"deed": "finish", "subject": "birch-open", "seen": seen}
    walk_in = {"shop": "birch", "function.1": "cut", "quantity.1": "1"}
    streams = [up.db.keys.shop(name) for name in ("alder", "birch")]
    problem(alder.post("/floor/tap", data=tap | {"shop": "birch"}), 403)
    problem(alder.post("/floor/walk-in", data=walk_in), 403)
    assert alder.post("/floor/tap", data=tap).status_code == 409
    assert list(map(up.db.redis.xlen, streams)) == [3, 3]
    receipt = birch.post("/floor/tap", data=tap).headers["location"]
    assert "birch-open is finished" in birch.get(receipt).text
    assert "birch" not in alder.get(receipt.replace("birch", "alder")).text


def test_a_walk_in_that_is_sent_twice_is_one_job(up, shops):
    alder = up.holder("shop", "alder")
    seen = re.search(r'name="seen" value="(\w+)"', alder.get("/floor/walk-in").text)[1]
    form = {"seen": seen, "function.1": "cut", "run_minutes.1": "30"}
    assert [alder.post("/floor/walk-in", data=form).status_code for _ in "12"] == [303, 303]
    assert len(alder.get("/api/v1/queue").json()) == 2


def test_the_commands_and_the_routes_give_the_same(up, shops):
    queue = shops.cli_json("queue", "alder")
    assert queue == up.guest.get("/api/v1/queue?shop=alder").json()
    times = {"start": "2026-02-02T00:00:00Z", "expected": "2026-02-02T03:00:00Z"}
    step = {"job": "alder-open", "step": 1, "function": "cut", "machine": "cut", "stage": "waiting"}
    assert queue == [step | times]
    results = shops.cli_json("results", "--from", "2026-02-01T22:00Z")
    assert results == up.guest.get("/api/v1/results?from=2026-02-01T22:00:00Z").json()
    assert (results["declined"], results["declined_by_reason"]) == (1, {"unable": 1})
    wanted = {"completed": 1, "late": 0, "on_time_profit": 7 - 1, "promises_kept": None}
    assert wanted.items() <= results["shops"]["birch"].items()
    assert "name the shop" in problem(up.guest.get("/api/v1/queue"), 422)
    problem(up.guest.get("/api/v1/queue?shop=oak"), 404)
    backwards = "/api/v1/results?from=2026-02-02T00:00:00Z&to=2026-02-01T00:00:00Z"
    assert "ends before" in problem(up.guest.get(backwards), 422)


def test_a_walk_in_needs_minutes_where_no_machine_has_a_speed(up, mesh):
    mesh.add_shops(profile("oak", machines=[{"id": "saw", "functions": {"cut": {"pace": 1}}}]))
    oak = up.holder("shop", "oak")
    seen = re.search(r'name="seen" value="(\w+)"', oak.get("/floor/walk-in").text)[1]
    form = {"seen": seen, "function.1": "cut", "quantity.1": "10"}
    assert "give its minutes" in oak.post("/floor/walk-in", data=form).text
