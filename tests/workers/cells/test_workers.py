"""Design jobs on real worker processes."""

from messages.job import Step
from tests.servers import eventually
from tests.system import read_stream
from tests.workers.cells.shops import assert_valid, random_shop
from workers.cells.request.request import Options
from workers.cells.service import control, store
from workers.ledger.reads.shops import read_profile

PROFILE, JOBS = random_shop(0, machines=20, functions=7, jobs=60)
WORKERS = ("ledger", "design")


def endings(db, job_id):
    return [e.data.state for e in read_stream(db, db.keys.ops) if e.data.design == job_id]


def test_a_job_ends_once_and_well_when_its_worker_is_killed(system):
    db, options = system.db, Options.of(cells="2-3", max_machines=11, seconds=8)
    job_id = control.submit(db, PROFILE, JOBS, options).id

    def in_a_search_chunk():
        job = control.read_status(db, job_id).job
        return job.progress.stage == "searching" and job.attempts

    eventually(in_a_search_chunk)
    system.kill(*system.processes("design"))
    killed = control.read_status(db, job_id)
    assert killed.front
    assert not killed.job.has_ended

    system.start("design")
    eventually(lambda: control.read_status(db, job_id).job.has_ended)
    _, result = control.read_result(db, job_id)
    assert result.simulations > killed.job.simulations
    for design in result.designs:
        assert_valid(PROFILE, options, design)
    assert (store.owed(db), endings(db, job_id)) == ([], ["finished"])


def test_the_commands_take_a_shops_history_to_a_new_layout(system, tmp_path):
    system.add_shops(PROFILE)
    shop = system.shop("shop")
    unknown = JOBS[0].model_copy(update={"id": "old", "steps": (Step(function="x", quantity=1),)})
    for job in (*JOBS, unknown):
        shop.job_arrived(job)
    shop.job_cancelled(JOBS[0].id, at=JOBS[0].due)
    system.settle()

    submitted = system.cli("design", "submit", "shop", "--cells", 3, "--seconds", 3600)
    job_id = submitted.stdout.strip()
    assert "left out 1 recorded job" in submitted.stderr
    eventually(lambda: control.read_status(system.db, job_id).front)
    status = system.cli_json("design", "status", job_id)
    assert (status["state"], status["jobs"]) == ("running", len(JOBS) - 1)
    assert len(status["designs"][0]["cells"]) == 3

    system.cli("design", "cancel", job_id)
    watched = system.cli("design", "status", "--watch").stdout
    assert f"{job_id} for shop: cancelled" in watched
    assert "is recommended" in watched
    assert endings(system.db, job_id) == ["cancelled"]

    applied = system.cli_json("design", "apply", job_id, "--design", 1)
    machines = read_profile(system.db, "shop").machines
    cells = [[m.id for m in machines if m.cell == name] for name in applied["cell_names"]]
    assert cells == applied["cells"]
    assert "design 1 applied" in system.cli("design", "status").stdout

    system.cli("design", "layout", job_id, "--design", 1, "--out", tmp_path / "shop.json")
    written = PROFILE.model_validate_json((tmp_path / "shop.json").read_text())
    assert written.machines == machines
    system.cli("design", "report", job_id, "--out", tmp_path / "report.html")
    assert "Cell design for shop" in (tmp_path / "report.html").read_text()
