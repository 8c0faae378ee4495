import csv
import json
from datetime import datetime

import pytest

from messages.errors import InputError
from shopmesh.files.jobs import parse_jobs
from shopmesh.files.options import ReadOptions
from shopmesh.files.writing import write_jobs
from shopmesh.operations.quotes import quote_idle
from shopmesh.reports.backtest_report import write_backtest_report
from shopmesh.studies.backtest.forecasts import Backtest
from shopmesh.studies.backtest.scores import read_history, run_backtest
from tests.cli import shopmesh, shopmesh_json
from tests.workers.turnaround import shops
from tests.workers.turnaround.shops import hours, job, minute, profile


@pytest.fixture
def folder(tmp_path):
    """160 jobs, of which the last are still open."""
    known = shops.records(shops.usual_events(), until=hours(154))
    write_jobs(tmp_path / "history.csv", [record.job() for record in known])
    (tmp_path / "shop.json").write_text(profile(delivery_hours=2).model_dump_json())
    return tmp_path


def test_a_backtest_writes_its_predictions_scores_and_report(folder):
    words = ["history.csv", "--shop", "shop.json", "--from", hours(96).isoformat()]
    found = shopmesh_json(
        "tat", "backtest", *words, "--out", "out.csv", "--report", "r.html", cwd=folder
    )
    with (folder / "out.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["id"] for row in rows] == [f"J{k:04}" for k in range(96, 160)]
    assert list(rows[0]) == ["id", "expected", "promised"]
    assert all(row["expected"] <= row["promised"] for row in rows)

    done = {r.id: r.completed for r in shops.records(shops.usual_events(), until=hours(154))}
    off_by = [
        abs(done[row["id"]] - datetime.fromisoformat(row["expected"])).total_seconds() / 3600
        for row in rows
        if done[row["id"]]
    ]
    assert found["error_hours"] == pytest.approx(sum(off_by) / len(off_by), abs=1e-3)
    assert found["unfinished"] == len(rows) - len(off_by) > 0
    assert set(found["baselines"]) == {"forecast", "paper", "boosting", "median"}
    assert len(found["shuffled"]["within_bins"]) == 3
    page = (folder / "r.html").read_text()
    assert "Predicted against actual" in page
    assert "flattering" in page


def test_a_backtest_does_not_write_over_its_input(folder):
    words = ["history.csv", "--from", "2026-02-05", "--out", "history.csv"]
    assert "is an input" in shopmesh("tat", "backtest", *words, cwd=folder, expect=2).stderr


@pytest.mark.parametrize(
    ("hour", "method", "message"),
    [
        (9_000, "default", "no job arrives"),
        (9, "default", "too few"),
        (9, "paper", "too few"),
        (100, "forecast", "needs the shop's profile"),
    ],
)
def test_a_backtest_that_cannot_be_made_says_why(hour, method, message):
    history = shops.history(shops.usual_events())
    with pytest.raises(InputError, match=message):
        Backtest(history, None, minute(hour), 0).forecasts(method)


def test_with_a_profile_a_backtest_needs_no_finished_job(tmp_path):
    history = shops.history([shops.arrived(job("<b>J</b>", bind=2))])
    result = run_backtest(Backtest(history, profile(), minute(0), 0), "default")
    assert [row[:2] for row in result.rows()] == [("<b>J</b>", hours(2))]
    assert result.summary.error_hours is None
    write_backtest_report(tmp_path / "r.html", result, "<b>log</b>")
    assert "<b>" not in (tmp_path / "r.html").read_text()


def test_later_reports_of_a_step_do_not_change_what_a_backtest_sees_of_it():
    def seen(last_report):
        text = (
            "case,activity,machine,start,end,quantity\n"
            "J,bind,b,2026-02-02T00:00Z,2026-02-02T01:00Z,1\n"
            f"J,bind,b,2026-02-02T0{last_report}:00Z,2026-02-02T09:00Z,4\n"
        )
        file = parse_jobs(text.encode(), "log.csv", ReadOptions())
        return [column.tolist() for column in read_history(file, profile()).at(minute(2)).steps]

    assert seen(1) == seen(5)


def test_quotes_add_delivery_put_the_earliest_first_and_say_who_cannot():
    only_packs = [{"id": "k", "functions": {"pack": {"units_per_hour": 1}}}]
    far, near = profile(id="far", delivery_hours=9), profile(id="near", delivery_hours=1)
    others = [profile(id="packer", machines=only_packs), profile(id="barred")]
    order = job("J", due=8, bind=2).model_copy(update={"shops": ("far", "near", "packer")})
    [quote] = quote_idle([*others, far, near], [order])
    assert [(o.shop, o.expected, o.on_time_chance, o.reason) for o in quote.offers] == [
        ("near", hours(3), 1, None),
        ("far", hours(11), 0, None),
        ("packer", None, None, "cannot do bind"),
        ("barred", None, None, "not among the job's shops"),
    ]


def test_a_quote_needs_no_server_when_given_profiles(folder):
    order = {"id": "[red]A", "steps": [{"function": "bind", "quantity": 3}]}
    (folder / "job.json").write_text(json.dumps(order))
    words = ["quote", "job.json", "--shop", "shop.json", "--now", "2026-02-02T00:00Z"]
    assert "2026-02-02 05:00" in (printed := shopmesh(*words, cwd=folder).stdout)
    assert "[red]A" in printed
    words = ["quote", "--step", "bind=1", "--shop", "shop.json", "--due", "2099-03-04", "--json"]
    assert '"2099-03-04T23:59:59Z"' in shopmesh(*words, cwd=folder).stdout
    words = ["quote", "--step", "bind", "--shop", "shop.json"]
    assert "Cut=500" in shopmesh(*words, cwd=folder, expect=2).stderr
