"""What the commands make of an order book, which has closed jobs and done work among the rest."""

from datetime import UTC, datetime

import pytest

from shopmesh.files.jobs import read_jobs
from shopmesh.files.profiles import write_profile
from shopmesh.studies.history import history_events, history_records
from tests.cli import shopmesh, shopmesh_json
from tests.ledger import profile

BOOK = """\
Job,Status,Order Date,Sequence,Work Centre,Order Qty,Qty Completed,Setup Hrs,Run Hrs,Lead Days
A,Active,2026-03-02,10,cut,10,10,1,5,0
A,Active,2026-03-02,20,print,10,4,0.25,2,0
A,Active,2026-03-02,30,Acme Plating,10,0,0,0,5
B,Closed,2026-03-01,10,cut,3,3,1,3,0
C,Cancelled,2026-03-01,10,cut,3,0,1,3,0
D,Active,2026-03-04,10,bind,2,0,0,1,0
"""
LEFT_OUT = "Left out: 1 finished job and 1 cancelled job."


@pytest.fixture
def book(tmp_path):
    (tmp_path / "book.csv").write_text(BOOK)
    return tmp_path / "book.csv"


def test_jobs_gives_totals_and_whole_routes_to_check(book):
    shown = shopmesh("jobs", book).stdout
    assert "In all: 3 jobs, 5 steps, 13.25 hours of setup and running, 5 days at vendors" in shown
    assert "Open:   2 jobs, 4 steps, 9.25 hours" in shown
    rows = [line.split() for line in shown.splitlines()]
    assert ["1", "cut", "10", "all", "1", "5"] in rows
    assert ["2", "print", "10", "4", "0.25", "2"] in rows
    assert [job["id"] for job in shopmesh_json("jobs", book, "--open")] == ["A", "D"]


@pytest.mark.parametrize("command", ["route", "quote"])
def test_finished_jobs_are_neither_routed_nor_quoted(book, command):
    write_profile(shop := book.with_name("a.toml"), profile())
    done = shopmesh(command, book, "--shop", shop, "--json")
    assert LEFT_OUT in done.stderr
    assert [f'"{name}"' in done.stdout for name in "ABCD"] == [True, False, False, True]


def test_order_places_finished_jobs_only_to_replay_a_history(system, book):
    system.start("ledger")
    system.add_shops(profile())
    assert system.cli_json("order", book)["placed"] == 2
    assert system.cli_json("order", book, "--since", "2026-01-01")["placed"] == 1


def test_a_replay_has_the_done_work_as_progress_and_no_job_closed_at_no_time(book):
    file = read_jobs(book)
    left = {r.id: [step.quantity for step in r.remaining_steps()] for r in history_records(file)}
    assert left == {"A": [0, 6, 10], "D": [2]}
    assert history_events(file, "a")[-1].time == datetime(2026, 3, 4, tzinfo=UTC)
    taken = datetime(2026, 3, 9, tzinfo=UTC)
    assert history_events(file, "a", taken)[-1].time == taken
