"""What commands, pages and metrics say of failing batches and of damaged records."""

import re
from pathlib import Path

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families
from typer.testing import CliRunner

from messages.errors import ShopmeshError, UnavailableError
from shopmesh.cli import commands
from shopmesh.cli.main import _group
from shopmesh.operations.backup import restore_backup
from shopmesh.operations.orders import close_batch
from shopmesh.operations.shops import read_shop_status, read_summaries
from shopmesh.operations.streams import all_decisions
from tests.ledger import MONDAY, apply_all, at, job, profile
from tests.shopmesh.web.clients import AS_BROWSER, problem
from tests.system import System
from workers.cells.service.control import list_jobs
from workers.ledger.keys import keys_of
from workers.ledger.reads.shops import add_shops, shop_ids
from workers.routing.service.live import plan_live
from workers.routing.service.tasks import route_closed_batches
from workers.runtime.heartbeats import worker_name
from workers.runtime.roles import ROLES

ROOT = Path(__file__).parents[3]
ALERTS = yaml.safe_load((ROOT / "deploy/alerts.yml").read_text())["groups"][0]["rules"]


def run(db, *words):
    """Runs a command in this process. Returns its output, or the message of its error."""
    flags = ["--redis-url", db.settings.redis_url, "--prefix", db.keys.prefix]
    app = _group(commands, list(words))
    app.callback()(lambda: None)
    try:
        done = CliRunner().invoke(app, [*words, *flags], catch_exceptions=False)
    except ShopmeshError as error:
        return f"error: {error}"
    assert done.exit_code == 0, done.output
    return done.output


def metrics(web):
    families = text_string_to_metric_families(web.guest.get("/metrics").text)
    return {sample.name: sample.value for family in families for sample in family.samples}


def firing(web):
    """The alerts of the form `metric > 0` whose condition holds."""
    rules = ((r["alert"], re.fullmatch(r"(\w+) > 0", r["expr"])) for r in ALERTS)
    values = metrics(web)
    return {name for name, match in rules if match and values.get(match[1], 0) > 0}


def keep_alive(db):
    db.redis.zadd(db.keys.heartbeats, {worker_name(r): db.wall_seconds() + 3600 for r in ROLES})


def test_every_check_fails_while_batches_fail_and_passes_once_one_is_routed(web):
    db = web.db
    add_shops(db, [profile("a")])
    keep_alive(db)

    def route(order_id, planner):
        close_batch(db, [job(order_id)], MONDAY)
        apply_all(db)
        route_closed_batches(db, planner)

    route("O1", lambda *_: 1 / 0)
    assert "ZeroDivisionError" in problem(web.guest.get("/healthz"), 503)
    assert run(db, "health").startswith("error: routing failed with ZeroDivisionError")
    assert run(db, "health", "route") == run(db, "health")
    assert run(db, "health", "web") == "healthy\n"
    assert "Batches are failing" in run(db, "status")
    assert "Batches are failing" in web.guest.get("/").text
    assert firing(web) == {"ShopmeshBatchesFail"}

    route("O2", plan_live)
    assert web.guest.get("/healthz").json()["status"] == "ok"
    assert (run(db, "health"), firing(web)) == ("healthy\n", set())
    assert "failing" not in run(db, "status") + web.guest.get("/").text


def test_waiting_for_a_batch_ends_when_batches_fail(db):
    add_shops(db, [profile("a")])
    keep_alive(db)
    db.redis.set(keys_of(db).routing_failure, "KeyError")
    with pytest.raises(UnavailableError, match=r"orders are placed .* failed with KeyError"):
        close_batch(db, [job("O1")], MONDAY).wait(db)


def test_an_unreadable_record_is_shown_with_its_mend_until_it_is_mended(web):
    db = web.db
    add_shops(db, [profile("a"), profile("b")])
    [key] = db.redis.keys(f"{db.keys.all}*:profiles")
    db.redis.hset(key, "b", "{")
    for text in (web.guest.get("/").text, run(db, "status")):
        assert "1 record cannot be read" in text
        assert key.decode() in text
        assert "shopmesh shop add" in text
    status = web.guest.get("/api/v1/status").json()
    assert (list(status["shops"]), status["unknown_shops"]) == (["a"], {})
    assert [(r["key"], r["field"]) for r in status["unreadable"]] == [(key.decode(), "b")]
    assert firing(web) == {"ShopmeshRecordsAreUnreadable"}

    add_shops(db, [profile("b")])
    assert "cannot be read" not in web.guest.get("/").text + run(db, "status")
    assert firing(web) == set()


def test_no_page_or_command_breaks_on_any_kind_of_damaged_record(web):
    db = web.db
    restore_backup(db, ROOT / "tests/released/format-1.jsonl.gz")
    shop, design = shop_ids(db)[0], list_jobs(db)[0].id
    order = [d.event.subject for d in all_decisions(db) if d.event.type.endswith("job.routed")][-1]
    paths = f"""/ /shop?id={shop} /decisions /decisions?q={order} /decisions?shop={shop}
        /decisions/job?id={order} /turnaround /turnaround?shop={shop} /designs
        /designs/job?id={design} /rejected /metrics""".split()
    api = f"""status shops shops/{shop} models/{shop} orders/{order} decisions inbox?shop={shop} ops
        designs designs/{design} rejected""".split()
    lines = f"""status, decisions --last 5, rejected, stale, history {shop} --json, tat models,
        design status, design status {design}, access list, health""".split(",")

    def breakages():
        for path in [*paths, *(f"/api/v1/{name}" for name in api)]:
            answer = web.guest.get(path, headers=AS_BROWSER)
            if answer.status_code >= 500:
                yield path
            elif path.startswith("/api/"):
                answer.json()
        for line in lines:
            try:
                run(db, *line.split())
            except Exception as error:
                yield f"{line.strip()}: {type(error).__name__}"

    def damage(key):
        if db.redis.type(key) == b"hash":
            db.redis.hset(key, mapping=dict.fromkeys(db.redis.hkeys(key), b'{"\xff": 1'))
        elif db.redis.type(key) == b"stream":
            db.redis.xadd(key, {"event": b'{"\xff": 1'})
            db.redis.xadd(key, {"other": ""})

    # The records that lead to others are damaged last, or those would never be read.
    keys = {key.decode() for key in db.redis.keys(f"{db.keys.all}*")} - {db.keys.meta}
    last = {key for key in keys if key.endswith((":profiles", "state:orders", ":designs"))}
    assert len(last) == 3
    for group in (keys - last, last):
        for key in group:
            damage(key)
        assert list(breakages()) == []
    assert last <= {
        record["key"] for record in web.guest.get("/api/v1/status").json()["unreadable"]
    }


def test_every_alert_watches_a_metric_that_exists(web):
    families = text_string_to_metric_families(web.guest.get("/metrics").text)
    known = {family.name + "_total" * (family.type == "counter") for family in families}
    assert {name for rule in ALERTS for name in re.findall(r"shopmesh_\w+", rule["expr"])} <= known


def test_status_and_backlog_agree_on_which_machines_are_down(db):
    shop = profile("a").model_dump()
    shop["machines"][0]["downtime"] = [{"start": at(0), "end": at(5)}]
    add_shops(db, [shop := profile("a", machines=shop["machines"])])
    for machine in ("print", "stranger"):
        System(db).shop("a").machine_down(machine, at=at(1))
    apply_all(db)
    status, [summary] = read_shop_status(db, shop), read_summaries(db, [shop])
    assert status.machines_down == summary.machines_down == ["cut", "print"]
    assert {row.function for row in summary.backlog.functions if row.machines} == {"bind"}
    assert status.not_in_profile == ["stranger"]
