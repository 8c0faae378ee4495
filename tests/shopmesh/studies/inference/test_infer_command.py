from pathlib import Path

import pytest

from shopmesh.files.profiles import read_profile
from tests.cli import shopmesh, shopmesh_json

EXAMPLES = Path(__file__).parents[4] / "examples"
LOG = EXAMPLES / "bristol-steps.csv"


def test_the_profile_is_written_with_what_was_assumed_and_is_checked(tmp_path):
    out = tmp_path / "plant.toml"
    done = shopmesh("shop", "infer", LOG, "--out", out, "--timezone", "Europe/London")
    profile, truth = read_profile(out), read_profile(EXAMPLES / "shops" / "bristol.toml")
    assert (profile.id, profile.timezone, profile.shifts) == ("plant", truth.timezone, truth.shifts)
    assert {m.id for m in profile.machines} == {m.id for m in truth.machines}
    assert "Open mon tue wed thu 07:30-17:00" in done.stdout
    assert "# - Open mon tue wed thu 07:30-17:00" in out.read_text()
    assert all(word in done.stdout for word in ("median", "simulated", "utilisation", "Laser1"))
    assert "warning" not in done.stderr


def test_json_holds_the_check(tmp_path):
    result = shopmesh_json("shop", "infer", LOG, "--out", tmp_path / "a.json", "--id", "north")
    assert read_profile(tmp_path / "a.json").id == result["id"] == "north"
    hours = result["turnaround_hours"]
    assert result["median_error"] == hours["simulated"]["median"] / hours["real"]["median"] - 1
    assert abs(result["median_error"]) < 0.3
    assert result["utilisation"]["Laser1"]["stations"] == 1


def test_a_profile_that_does_not_behave_like_the_log_earns_a_warning(tmp_path):
    # Each job lies for days before its only step, and no profile can say so.
    rows = [
        f"J{d},2026-02-{d:02} 09:00,cut,2026-02-{d + 9} 09:00,2026-02-{d + 9} 09:10"
        for d in range(1, 9)
    ]
    (tmp_path / "log.csv").write_text("\n".join(["case,arrival,activity,start,end", *rows]))
    done = shopmesh("shop", "infer", tmp_path / "log.csv", "--out", tmp_path / "shop.toml")
    assert "more than 30 % from the real one" in done.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([EXAMPLES / "orders.csv", "--out", "a.toml"], "no rows of steps"),
        (["log.csv", "--out", "log.csv"], "would overwrite the log"),
        (["log.csv", "--out", "a.toml", "--id", " "], "cannot be a shop's id"),
        (["log.csv", "--out", "a.toml", "--timezone", "Mars"], "not a time zone"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(tmp_path, words, message):
    (tmp_path / "log.csv").write_bytes(LOG.read_bytes())
    assert message in shopmesh("shop", "infer", *words, expect=2, cwd=tmp_path).stderr
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [LOG.read_bytes()]
