"""The commands that talk to a running system, as a user runs them."""

import csv
import json
import subprocess
import sys

import pytest

from messages import Job
from tests.cli import shopmesh
from tests.ledger import at, job, profile, raw_event
from tests.system import System

ORDERS = """id,arrival,due,functions,quantities,revenue
old,2026-02-01T00:00Z,2026-02-09T00:00Z,cut,1,50
=1+1,2026-02-02T00:00Z,2026-02-09T00:00Z,"<cut, bind>","<2, 3>",50
[bold]2,2026-02-02T00:00Z,2026-02-09T00:00Z,emboss,1,50
"""
STEPS = """case,activity,machine,start,end,quantity
J1,cut,cut,2026-02-02T00:00Z,2026-02-02T01:00Z,4
J1,cut,cut,2026-02-02T02:00Z,2026-02-02T03:00Z,6
J1,bind,bind,2026-02-02T04:00Z,2026-02-02T05:00Z,10
"""
NOW = ("--now", "2026-02-02T00:00Z")

WORKERS, SHOPS = ("ledger", "route"), [profile("a")]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "orders.csv").write_text(ORDERS)
    (tmp_path / "steps.csv").write_text(STEPS)


def test_an_order_file_is_routed_once_however_often_it_is_sent(system, tmp_path):
    words = ("order", "orders.csv", "--close", "--since", "2026-02-02T00:00Z", *NOW)
    first, again = system.cli_json(*words), system.cli_json(*words)
    assert (first["placed"], first["batch"]["routed"], first["batch"]["declined"]) == (2, 1, 1)
    assert (again["placed"], again["batch"], again["decisions"]) == (0, None, first["decisions"])
    assert system.cli_json("status")["shops"]["a"]["reserved"] == {"bind": 3, "cut": 2}

    assert "[bold]2  (declined)" in system.cli("decisions").stdout
    assert len(system.cli_json("decisions", "--job", "=1+1", "--out", "table.csv")) == 1
    [row] = csv.DictReader((tmp_path / "table.csv").read_text().splitlines())
    assert (row["job"], row["decision"], row["shop"]) == ("'=1+1", "routed", "a")

    (tmp_path / "orders.csv").write_text(ORDERS.replace("<2, 3>", "<2, 4>"))
    assert "higher `revision`" in system.cli("order", "orders.csv", expect=2).stderr
    assert system.db.redis.xlen(system.db.keys.orders) == 3


def test_placed_orders_wait_for_their_batch_and_can_be_cancelled(system):
    system.cli("order", "orders.csv")
    system.cli("cancel", "old")
    assert "there is no order 'odl'" in system.cli("cancel", "odl", expect=2).stderr
    assert "In the open batch: 3 orders" in system.cli("status").stdout
    assert "1 routed, 2 declined" in system.cli("order", "--close", *NOW).stdout
    assert "still expects orders" in system.cli("shop", "remove", "a", expect=2).stderr


def test_following_prints_decisions_as_they_come(system):
    system.route([job("first")], at(0))
    words = [sys.executable, "-m", "shopmesh", "decisions", "--follow", "--json"]
    with subprocess.Popen(words, env=system.env, stdout=subprocess.PIPE) as follower:
        try:
            before = [json.loads(follower.stdout.readline()).get("subject") for _ in range(2)]
            system.route([job("second")], at(0))
            assert before == ["first", None]
            assert json.loads(follower.stdout.readline())["subject"] == "second"
        finally:
            follower.kill()


def test_a_replay_stops_at_a_moment_and_the_history_reads_back(system):
    system.cli("replay", "steps.csv", "--shop", "a", "--until", "2026-02-02T01:30Z")
    shop = system.cli_json("status")["shops"]["a"]
    assert (shop["open_jobs"], shop["workload"], shop["model"]) == (1, {"bind": 10, "cut": 6}, None)
    assert "now has 0 open jobs" in system.cli("replay", "steps.csv", "--shop", "a").stdout
    exported = system.cli_json("history", "a", "--out", "jobs.xlsx")
    assert exported[0]["completed"] == "2026-02-02T05:00:00Z"
    [read_back] = system.cli_json("jobs", "jobs.xlsx")
    assert Job(**read_back) == Job(**exported[0])


def test_a_rejected_event_is_listed_mended_and_applied(system, tmp_path):
    steps = {"steps": [{"function": "cut", "quantity": 2}]}
    for text in (raw_event("job.arrived", time="09:00", data=steps), "\x1b[2J"):
        system.db.redis.xadd(system.db.keys.shop("a"), {"event": text})
    system.settle()
    assert "\x1b" not in system.cli("rejected").stdout
    mendable, hopeless = system.cli_json("rejected")
    (tmp_path / "event.json").write_text(raw_event("job.arrived", data=steps))
    system.cli("rejected", "--resend", mendable["id"], "--mended", "event.json")
    [returned] = system.cli_json("rejected", "--resend", "all")
    assert (returned["text"], returned["id"] == hopeless["id"]) == ("\x1b[2J", False)
    system.cli("rejected", "--drop", "all")
    status = system.cli_json("status")
    assert (status["rejected"], status["shops"]["a"]["workload"]) == (0, {"cut": 2})


def test_a_stale_job_is_reported_and_closed(system):
    system.shop("a").job_arrived(job("lost", ("cut", 5)))
    system.shop("a").job_arrived(job("new", ("bind", 1), arrival=at(24 * 40)))
    system.shop("a").step_started("new", 1, at=at(24 * 40))
    system.settle()
    assert "See `shopmesh stale`" in system.cli("status").stdout
    assert [row["id"] for row in system.cli_json("stale", "--close")] == ["lost"]
    assert system.cli_json("status")["shops"]["a"]["workload"] == {"bind": 1}


def test_status_points_out_what_the_profile_lacks(system):
    system.shop("a").job_arrived(job("J1", ("Cut", 5)))
    system.shop("a").machine_down("ghost", at=at(1))
    system.settle()
    assert "not in its profile, so in no forecast: Cut, ghost." in system.cli("status").stdout


def test_a_backup_moves_the_system_to_another_prefix(system):
    system.cli("backup", "all.jsonl.gz")
    elsewhere = ("--prefix", f"{system.db.keys.prefix}-copy")
    assert "restored 1 shop" in system.cli("restore", "all.jsonl.gz", *elsewhere).stdout
    assert list(system.cli_json("status", *elsewhere)["shops"]) == ["a"]


def test_with_no_workers_orders_are_kept_and_the_user_is_told(db, system):
    idle = System(db)
    idle.add_shops(profile("a"))
    done = idle.cli("order", "orders.csv", "--close", expect=1)
    assert "no ledger worker is running; start `shopmesh up`" in done.stderr
    assert db.redis.xlen(db.keys.orders) == 4


def test_help_loads_nothing_heavy():
    program = (
        "import sys, atexit; atexit.register(lambda: print(*sys.modules)); import shopmesh.__main__"
    )
    done = subprocess.run([sys.executable, "-c", program, "--help"], capture_output=True, text=True)
    assert "Commands:" in done.stdout
    assert not {"celery", "numba", "numpy", "pydantic", "redis", "sklearn"} & {*done.stdout.split()}


def test_a_time_that_cannot_be_read_is_bad_input():
    assert "is not a time" in shopmesh("order", "--close", "--now", "noon", expect=2).stderr
