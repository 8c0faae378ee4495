"""Profiles from order books, and from logs whose steps have their own hours or go to vendors."""

from datetime import timedelta

import pytest

from messages import Job
from shopmesh.files.jobs import Report, parse_jobs
from shopmesh.files.profiles import read_profile
from shopmesh.studies.inference.check import check_profile
from shopmesh.studies.inference.order_book import infer_from_book
from shopmesh.studies.inference.profile import infer_profile
from tests.cli import shopmesh_json
from tests.ledger import MONDAY, at

BOOK = """\
Job,Status,Sequence,Operation,Work Centre,Order Qty,Qty Completed,Setup Hrs,Run Hrs,Lead Days
A,Active,10,Turn,Lathe 1,10,4,1,5,0
A,Active,20,Plate,Acme Plating,10,0,0,0,5
A,Active,30,Drill,Lathe 1,10,0,0.5,2,0
B,Active,10,Turn,Lathe 2,3,0,1,3,0
C,Closed,10,Pack,Bench,3,3,0,1,0
"""


def test_each_work_centre_of_a_book_is_a_machine_and_a_vendor_is_none(tmp_path):
    (tmp_path / "book.csv").write_text(BOOK)
    made = shopmesh_json("shop", "infer", tmp_path / "book.csv", "--out", tmp_path / "a.toml")
    profile = read_profile(tmp_path / "a.toml")
    functions = {machine.id: set(machine.functions) for machine in profile.machines}
    assert functions == {"Lathe 1": {"Turn", "Drill"}, "Lathe 2": {"Turn"}, "Bench": {"Pack"}}
    assert [(len(s.days), s.start, s.end) for s in profile.shifts] == [(5, "08:00", "16:00")]
    assert "08:00-16:00 (UTC) is a guess" in made["assumptions"][0]
    # Lathe 1 has 6 of 10 units to turn, with the setup behind it, and 2.5 hours of drilling.
    hours = {centre: load["hours"] for centre, load in made["load"].items()}
    assert hours == {"Lathe 1": 3 + 2.5, "Lathe 2": 4, "Bench": 0}


def test_steps_with_no_hours_get_their_functions_planned_speed_or_a_stated_guess():
    text = "Job,Sequence,Work Centre,Order Qty,Run Hrs\nA,10,Saw,10,2\nB,10,Saw,7,\nB,20,Pack,7,\n"
    inferred = infer_from_book("a", parse_jobs(text.encode(), "a.csv", default_arrival=MONDAY))
    speeds = {m.id: m.functions[m.id].units_per_hour for m in inferred.profile.machines}
    assert speeds == {"Saw": 5, "Pack": 7}
    assert any("no hours for 'Pack'. These speeds are guesses" in s for s in inferred.assumptions)


def test_a_log_gives_the_pace_of_planned_hours_and_no_wait_for_a_vendor_or_a_release():
    jobs, reports = [], []
    for k in range(120):
        run_hours, released = 1 + k % 3, at(7 * k + 30)
        steps = [
            {
                "function": "Turn",
                "quantity": 1 + k % 7,
                "run_minutes": 60 * run_hours,
                "setup_minutes": 30,
            },
            {"function": "Plate", "lead_hours": 48},
            {"function": "Pack", "quantity": 10},
        ]
        # Turning takes a quarter longer than planned.
        times = [released]
        for hours in (0.5 + 1.25 * run_hours, 48, 2):
            times.append(times[-1] + timedelta(hours=hours))
        jobs.append(
            Job(id=f"J{k}", arrival=at(7 * k), release=released, steps=steps, completed=times[-1])
        )
        for n, step in enumerate(jobs[-1].steps):
            made = step.quantity
            reports.append(
                Report(f"J{k}", n + 1, step.function, None, None, *times[n : n + 2], made, made)
            )
    jobs.append(Job(id="new", arrival=at(900), steps=[{"function": "Etch", "run_minutes": 5}]))

    inferred = infer_profile("a", jobs, reports)
    does = {machine.id: machine.functions[machine.id] for machine in inferred.profile.machines}
    assert does.keys() == {"Turn", "Pack", "Etch"}
    assert (does["Turn"].pace, does["Turn"].units_per_hour) == (pytest.approx(0.8, abs=0.02), None)
    assert does["Pack"].units_per_hour == pytest.approx(5, rel=0.02)
    assert inferred.profile.waits == {}
    assert abs(check_profile(inferred, jobs).median_error()) < 0.03
