"""The API of a real `up`, from an order to its decision."""

import json
from urllib.parse import quote

import psutil
import pytest

from tests.ledger import at, job, profile, raw_event
from tests.servers import eventually
from tests.shopmesh.web.clients import problem
from tests.system import System
from workers.ledger.reads.shops import add_shops, read_profile

ORDER = {"id": "SO/7 ?#", "steps": [{"function": "cut", "quantity": 2}], "revenue": 50}
ORDER_PATH = f"/api/v1/orders/{quote(ORDER['id'], safe='')}"


@pytest.fixture
def desk(up):
    add_shops(up.db, [profile("a"), profile("b", ["cut"])])
    return up.holder("desk")


def test_up_prints_the_address_and_a_link_that_is_in_no_log(up, launched):
    link = launched.lines[1].split()[-1]
    browser = up.client(Origin=up.url)
    assert "Log out" in browser.get(link, follow_redirects=True).text
    assert browser.post("/api/v1/events", json=[]).status_code == 202
    assert link.rpartition("=")[2] not in launched.log.read_text()
    fresh = System(up.db).cli_json("console")
    assert fresh["url"] == up.url
    assert up.client().get(fresh["login"]).status_code == 303
    assert up.guest.get("/healthz").json() == {"status": "ok", "absent": []}


def test_an_order_is_routed_moved_made_and_finished(up, desk):
    assert desk.post("/api/v1/orders", json=ORDER).json() == {"placed": 1, "repeated": 0}
    assert desk.post("/api/v1/orders", json=[ORDER]).json() == {"placed": 0, "repeated": 1}
    assert "revision" in problem(desk.post("/api/v1/orders", json=ORDER | {"revenue": 1}), 422)
    assert desk.get(ORDER_PATH).json()["stage"] == "waiting"

    odd = {"id": "odd", "steps": [{"function": "emboss", "quantity": 1}]}
    batch = desk.post("/api/v1/batches?wait=200", json={"orders": [odd]}).json()
    routed, declined = batch["decisions"]
    assert (batch["batch"]["routed"], declined["data"]["reason"]) == (1, "unable")
    dispatcher = up.holder("dispatcher")
    read = dispatcher.get("/api/v1/decisions").json()["entries"]
    assert [entry["event"] for entry in read[:2]] == batch["decisions"]

    other = "a" if routed["data"]["shop"] == "b" else "b"
    move = {"job": ORDER["id"], "shop": other}
    assert dispatcher.post("/api/v1/moves", json=move | {"dry_run": True}).status_code == 200
    assert desk.get(ORDER_PATH).json()["shop"] != other
    moved = dispatcher.post("/api/v1/moves", json=move).json()
    shop = up.holder("shop", other)
    assert [entry["event"] for entry in shop.get("/api/v1/inbox").json()["entries"]] == [moved]
    assert shop.get(f"/api/v1/shops/{other}").json()["reserved"] == {"cut": 2}

    for kind, stage in (("job.arrived", "in_shop"), ("job.completed", "completed")):
        shop.post("/api/v1/events", content=raw_event(kind, ORDER["id"], moved["time"], data=ORDER))
        eventually(lambda stage=stage: desk.get(ORDER_PATH).json()["stage"] == stage)
    back = move | {"shop": routed["data"]["shop"]}
    assert "already arrived" in problem(dispatcher.post("/api/v1/moves", json=back), 422)


def test_a_quote_gives_each_shops_times_and_reserves_nothing(up, desk):
    asked = {"steps": [{"function": "bind", "quantity": 3}], "arrival": "2026-02-02T09:00:00Z"}
    able, unable = desk.post("/api/v1/quotes", json=asked).json()["offers"]
    assert (able["shop"], able["expected"]) == ("a", "2026-02-02T12:00:00Z")
    assert unable["reason"] == "cannot do bind"
    assert not up.db.redis.xlen(up.db.keys.orders)


def test_an_order_waits_only_while_its_highest_revision_does(desk):
    desk.post("/api/v1/batches?wait=200", json={"orders": [ORDER | {"revision": 2}]})
    for revision, stage in ((1, "routed"), (3, "waiting")):
        desk.post("/api/v1/orders", json=ORDER | {"revision": revision})
        assert desk.get(ORDER_PATH).json()["stage"] == stage
    desk.post("/api/v1/batches?wait=200")


def test_an_order_sent_as_events_can_be_cancelled(up, desk):
    events = [raw_event("order.placed", ORDER["id"], data=ORDER), raw_event("batch.closed")]
    desk.post("/api/v1/events", json=list(map(json.loads, events)))
    eventually(lambda: desk.get(ORDER_PATH).json()["stage"] == "routed")
    assert desk.delete(ORDER_PATH).status_code == 204
    assert desk.get(ORDER_PATH).json()["stage"] == "cancelled"
    assert [shop["reserved_orders"] for shop in up.guest.get("/api/v1/shops").json()] == [0, 0]
    problem(desk.delete("/api/v1/orders/unheard-of"), 404)


def test_a_design_is_submitted_watched_cancelled_and_applied(up):
    add_shops(up.db, [profile("a", [f"f{k}" for k in range(20)])])
    jobs = [job(f"J{k}", (f"f{k}", 1), (f"f{19 - k}", 1), due=at(2)) for k in range(20)]
    asked = {"shop": "a", "cells": "2-4", "seconds": 3600}
    ops = up.holder("ops")
    assert "no recorded jobs" in problem(ops.post("/api/v1/designs", json=asked), 422)
    asked["jobs"] = [one.model_dump(mode="json") for one in jobs]
    path = ops.post("/api/v1/designs", json=asked).headers["location"]
    eventually(lambda: ops.get(path).json()["front"])
    problem(ops.post(f"{path}/apply"), 409)
    ops.post(f"{path}/cancel")
    [told] = ops.get("/api/v1/ops?wait=60").json()["entries"]
    assert (
        told["event"]["data"]["state"]
        == ops.get("/api/v1/designs").json()[0]["state"]
        == "cancelled"
    )
    names = ops.post(f"{path}/apply?number=1").json()["cell_names"]
    assert {machine.cell for machine in read_profile(up.db, "a").machines} == set(names)
    problem(ops.get("/api/v1/designs/d-0"), 404)


def test_the_address_and_the_login_outlive_the_web_process(up, launched):
    owner = up.owner()
    children = psutil.Process(launched.process.pid).children()
    [web] = [child for child in children if "web" in child.cmdline()]
    web.kill()
    web.wait()
    again = up.client()
    again.cookies.update(owner.cookies)
    assert "Log out" in again.get("/").text
