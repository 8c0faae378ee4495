import csv
import re

import pytest

from shopmesh.files.profiles import write_profile
from shopmesh.files.writing import write_jobs, write_table
from shopmesh.reports import gantt
from shopmesh.reports.plots import plot_svg
from shopmesh.reports.simulation_report import write_simulation_report
from shopsim.enterprise import cell_case
from shopsim.runs.simulation import TraceRow, simulate
from tests.cli import environment, shopmesh, shopmesh_json
from tests.shopsim.shops import job, machine, shift, shop

SMALL = shop(machine("M"), machine("spare", "other"), shifts=[shift("08:00", "16:00")])
TWO_JOBS = [job("A", 180, arrival=60, due=660), job("B", 180, arrival=120)]


def written(folder, profile, jobs):
    write_profile(folder / "shop.toml", profile)
    write_jobs(folder / "jobs.json", jobs)
    return folder / "shop.toml", folder / "jobs.json"


def report_of(folder, profile, jobs, replications=1):
    write_simulation_report(folder / "report.html", simulate(profile, jobs, replications))
    return (folder / "report.html").read_text(encoding="utf-8")


def test_json_and_the_trace_have_the_promised_form(tmp_path):
    files = written(tmp_path, SMALL, TWO_JOBS)
    result = shopmesh_json("simulate", *files, "--trace", tmp_path / "t.csv", "--lead-hours", 11)
    assert (result["late"], result["moves"], result["makespan_minutes"]) == (1, 0, 13 * 60)
    assert (result["utilisation"], result["bottleneck"]) == ({"M": 1, "spare": 0}, "M")
    assert result["intervals"] is None
    assert list(csv.reader((tmp_path / "t.csv").read_text().splitlines())) == [
        ["job", "step", "machine", "operator", "start", "end"],
        ["A", "1", "M", "", "2026-02-02T08:00:00Z", "2026-02-02T11:00:00Z"],
        ["B", "1", "M", "", "2026-02-02T11:00:00Z", "2026-02-02T14:00:00Z"],
    ]


def test_a_seed_gives_the_same_output_whatever_the_hash_seed(tmp_path):
    files = written(tmp_path, *cell_case(jobs=40, machines=20))

    def outputs(hash_seed):
        flags = ["--replications", 5, "--seed", 3, "--trace", "t.csv", "--report", "r.html"]
        done = shopmesh(
            "simulate", *files, *flags, env=environment(PYTHONHASHSEED=hash_seed), cwd=tmp_path
        )
        return done.stdout, (tmp_path / "t.csv").read_bytes(), (tmp_path / "r.html").read_bytes()

    first = outputs(1)
    assert first == outputs(2)
    assert re.search(r"Late jobs +[\d.]+ +[\d.]+ to [\d.]+", first[0])
    assert "The bottleneck is" in first[0]


@pytest.mark.parametrize(
    ("flags", "jobs", "message"),
    [
        ([], [job("J9", ("emboss", 1))], "job 'J9' needs 'emboss'"),
        (["--lead-hours", "nan"], TWO_JOBS, "lead time must be"),
        (["--trace", "jobs.json"], TWO_JOBS, "also another file"),
        (["--report", "nowhere/r.html"], TWO_JOBS, "no folder"),
    ],
)
def test_bad_input_is_refused_with_its_cause(tmp_path, flags, jobs, message):
    files = written(tmp_path, SMALL, jobs)
    assert message in shopmesh("simulate", *files, *flags, expect=2, cwd=tmp_path).stderr


def test_the_report_draws_each_step_in_working_time_and_marks_late_jobs(tmp_path):
    page = report_of(tmp_path, SMALL, [job("A", 240, due=0), job("B", 720)])
    bars = re.findall(r'<rect class="(\w+)" x="([\d.]+)" width="([\d.]+)".*?<title>(.*?)<', page)
    assert [(look == "late", text) for look, _, _, text in bars] == [
        (True, "A, step 1: work, 02 Feb 08:00 to 02 Feb 12:00"),
        (False, "B, step 1: work, 02 Feb 12:00 to 03 Feb 16:00"),
    ]
    assert bars[1][1] == bars[0][2]
    assert float(bars[1][2]) == pytest.approx(3 * float(bars[0][2]), abs=0.5)
    assert ">Tue 03 Feb 08:00<" in page


@pytest.mark.parametrize("jobs", [[], [job("nothing", 0, 0)]])
def test_the_report_renders_when_no_time_passes(tmp_path, jobs):
    page = report_of(tmp_path, SMALL, jobs, replications=2)
    assert "Utilisation" in page
    assert not re.search(r"\b(nan|inf)\b", page)


def test_lead_times_get_lanes_of_their_own_and_an_empty_machine_in_the_trace(tmp_path):
    jobs = [job(name, {"run_minutes": 30, "lead_hours": 2}) for name in "AB"]
    page = report_of(tmp_path, SMALL, jobs)
    assert page.count(f">{gantt.LEAD_TIME}<") == 2
    assert "A, step 1: work, 02 Feb 08:00 to 02 Feb 08:30" in page
    assert "B, step 1: lead time, 02 Feb 09:00 to 02 Feb 11:00" in page
    write_table(tmp_path / "trace.csv", TraceRow._fields, simulate(SMALL, jobs[:1]).trace())
    rows = csv.DictReader((tmp_path / "trace.csv").read_text("utf-8-sig").splitlines())
    assert [row["machine"] for row in rows] == ["M", ""]


def test_a_long_run_is_drawn_in_part_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(gantt, "MOST_BARS", 10)
    page = report_of(tmp_path, SMALL, [job(f"J{k}", 5) for k in range(25)])
    assert page.count(", step 1:") == 10
    assert "leaves out 15" in page


def test_names_stay_text_and_the_page_needs_no_network(tmp_path):
    name = '<script src="//x">'
    profile = shop({"id": name, "cell": name, "functions": {name: {"units_per_hour": 60}}})
    page = report_of(tmp_path, profile, [job(name, (name, 5), due=0)])
    assert "&lt;script" in page
    assert not re.search(r"<script|<link|https?:", page)


def test_a_plot_keeps_names_as_text_and_is_the_same_each_time():
    def draw(axes):
        axes.plot([1, 2])
        axes.set_title("<b>$5 to $7 工場")

    svg = plot_svg(draw, 'a "chart"')
    assert svg == plot_svg(draw, 'a "chart"')
    assert svg.startswith('<svg role="img" aria-label="a &#34;chart&#34;"')
    assert "&lt;b&gt;$5 to $7 工場" in svg
