import json

import pytest

from messages import Job
from messages.errors import InputError
from shopmesh.cli.options.files import FileOptions
from shopmesh.files.jobs import read_jobs
from shopmesh.files.profiles import read_profile, sample_profile
from tests.cli import shopmesh, shopmesh_json
from tests.shopmesh.files.helpers import AT, EXAMPLES, HEADER
from tests.system import read_stream

LEEDS = EXAMPLES / "shops" / "leeds.toml"


def test_jobs_shows_the_columns_the_assumptions_and_the_first_jobs():
    shown = shopmesh("jobs", EXAMPLES / "bristol-steps.csv", "--shop", LEEDS, "--limit", 1).stdout
    assert "machine   'Workstation'" in shown
    assert "read in Europe/London, the shop's zone" in shown
    assert "WO-401" in shown
    assert "WO-402" not in shown


def test_jobs_as_json_is_the_contracts_list_and_out_writes_the_same(tmp_path):
    listed = shopmesh_json("jobs", EXAMPLES / "orders.csv", "--out", tmp_path / "orders.xlsx")
    assert list(listed[0]) == ["id", "arrival", "due", "steps", "revenue"]
    assert [Job(**job) for job in listed] == read_jobs(tmp_path / "orders.xlsx").jobs
    assert len(listed) == 24


def test_a_bad_file_exits_2_and_skipping_lists_what_was_left_out(tmp_path):
    path = tmp_path / "jobs.csv"
    path.write_text(f"{HEADER}\n[red]J1,{AT},,Cut,1\nJ2,{AT},,Cut,lots")
    refused = shopmesh("jobs", path, "--json", expect=2)
    assert (refused.stdout, "row 3, column 'quantities'" in refused.stderr) == ("", True)
    done = shopmesh("jobs", path, "--json", "--skip-bad")
    assert [job["id"] for job in json.loads(done.stdout)] == ["[red]J1"]
    assert "skipped: jobs.csv: job 'J2', row 3" in done.stderr


def test_the_template_is_a_profile_and_never_overwrites_one(tmp_path):
    (tmp_path / "a.toml").write_text(shopmesh("shop", "template").stdout)
    assert read_profile(tmp_path / "a.toml") == sample_profile()
    shopmesh("shop", "template", tmp_path / "b.xlsx", "--from", LEEDS)
    assert "exists already" in shopmesh("shop", "template", tmp_path / "b.xlsx", expect=2).stderr
    assert read_profile(tmp_path / "b.xlsx") == read_profile(LEEDS)


def test_a_profile_takes_the_job_files_flags_only_if_it_needs_them(tmp_path):
    clear, unclear = tmp_path / "clear.csv", tmp_path / "unclear.csv"
    clear.write_text("machine;function;speed\nSaw;Cut;1.5")
    unclear.write_text("machine;function;speed\nSaw;Cut;1.500")
    shops = FileOptions(decimal="comma", column=["due=Ship by"]).read_shops([clear, unclear])
    assert [shop.machines[0].functions["Cut"].units_per_hour for shop in shops] == [1.5, 1500]


def test_two_files_for_one_shop_are_refused(tmp_path):
    (tmp_path / "copy.toml").write_bytes(LEEDS.read_bytes())
    with pytest.raises(InputError, match="both describe the shop 'leeds'"):
        FileOptions().read_shops([LEEDS, tmp_path / "copy.toml"])


def test_a_file_with_errors_publishes_nothing_and_a_file_sent_twice_counts_once(system, tmp_path):
    path = tmp_path / "orders.csv"
    path.write_text(f"{HEADER}\nJ1,{AT},,laser cut,1\nJ2,{AT},,LaserCut,lots")
    system.start("ledger")
    system.add_shops(read_profile(LEEDS))
    system.cli("order", path, expect=2)
    assert read_stream(system.db, system.db.keys.orders) == []
    for _ in range(2):
        assert "skipped: orders.csv: job 'J2'" in system.cli("order", path, "--skip-bad").stderr
    (placed,) = read_stream(system.db, system.db.keys.orders)
    assert (placed.subject, placed.data.steps[0].function) == ("J1", "LaserCut")
