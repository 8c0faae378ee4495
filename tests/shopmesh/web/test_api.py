"""What the API writes to the streams, and reads from them. No worker runs."""

import json
import re
from concurrent.futures import ThreadPoolExecutor

import jsonschema
import pytest
from prometheus_client.parser import text_string_to_metric_families

from messages.decision_events import Expiry, ReservationExpired
from messages.reading import FIELD
from tests.ledger import MONDAY, apply_all, profile, raw_event
from tests.servers import RedisServer, eventually
from tests.shopmesh.web.clients import AS_BROWSER, problem
from tests.system import read_stream
from workers.access.store import revoke
from workers.ledger.reads.shops import add_shops, read_workload

STEPS = {"steps": [{"function": "cut", "quantity": 3}]}
ARRIVED = json.loads(raw_event("job.arrived", data=STEPS))


@pytest.fixture
def shop(web):
    add_shops(web.db, [profile("a")])
    return web.holder("shop", "a")


def decide(db, *jobs):
    events = (ReservationExpired.new(MONDAY, subject=job, data=Expiry(shop="a")) for job in jobs)
    return [db.redis.xadd(db.keys.decisions, {FIELD: e.to_json()}).decode() for e in events]


def test_one_event_or_many_go_to_the_shops_own_stream(web, shop):
    kind = {"Content-Type": "application/cloudevents+json"}
    assert shop.post("/api/v1/events", content=json.dumps(ARRIVED), headers=kind).status_code == 202
    many = [ARRIVED | {"subject": "J2", "source": "/shops/b", "own": "kept"}, ARRIVED]
    answer = shop.post("/api/v1/events", json=many).json()
    assert answer == {"accepted": 2, "stream": web.db.keys.shop("a")}
    assert json.loads(web.db.redis.xrange(answer["stream"])[1][1][FIELD]) == many[0]
    apply_all(web.db)
    assert read_workload(web.db, "a") == {"cut": 6}


def test_binary_mode_is_read_too(web, shop):
    headers = {f"ce-{name}": text for name, text in ARRIVED.items() if name != "data"}
    shop.post("/api/v1/events", json=STEPS, headers=headers | {"ce-subject": "J%C3%A9%201"})
    [event] = read_stream(web.db, web.db.keys.shop("a"))
    assert (event.subject, event.data.steps[0].quantity) == ("Jé 1", 3)


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (ARRIVED | {"time": "2026-02-02T09:00:00"}, "no offset"),
        (ARRIVED | {"type": "shopmesh.order.placed"}, "does not belong"),
        (ARRIVED | {"data": {"steps": [{"function": "cut", "quantity": float("nan")}]}}, "finite"),
        (ARRIVED | {"padding": "x" * 300_000}, "the limit is"),
        (17, "object"),
    ],
)
def test_one_bad_event_refuses_the_request_and_is_pointed_at(web, shop, bad, cause):
    answer = shop.post("/api/v1/events", content=json.dumps([ARRIVED, bad]))
    assert cause in problem(answer, 422)
    assert [fault["pointer"] for fault in answer.json()["errors"]] == ["#/1"]
    assert web.db.redis.xlen(web.db.keys.shop("a")) == 0


@pytest.mark.parametrize("path", ["/api/v1/events", "/api/v1/orders"])
@pytest.mark.parametrize("body", [b"{", b"\xff\xfe{", b"[" * 100_000], ids=["cut", "bytes", "deep"])
def test_a_body_that_is_not_json_is_a_problem(web, path, body):
    desk = web.holder("desk")
    problem(desk.post(path, content=body, headers={"Content-Type": "application/json"}), 400)


def test_a_faulty_order_is_named_by_its_place(web):
    desk, good = web.holder("desk"), {"id": "J1"} | STEPS
    bad = {"id": "J2", "steps": [{"function": "cut", "quantity": -1}]}
    for sent, pointer in (([good, bad], "#/1/steps/0/quantity"), (bad, "#/steps/0/quantity")):
        [fault] = desk.post("/api/v1/orders", json=sent).json()["errors"]
        assert fault["pointer"] == pointer
    half_a_pair = json.dumps(good | {"profit": {"\ud800": 1}})
    json_type = {"Content-Type": "application/json"}
    problem(desk.post("/api/v1/orders", content=half_a_pair, headers=json_type), 422)
    assert "Content-Type" in problem(desk.post("/api/v1/orders", content=json.dumps(good)), 415)
    assert not web.db.redis.exists(web.db.keys.orders)


def test_a_batch_with_a_fault_places_nothing(web, shop):
    desk, order = web.holder("desk"), {"id": "J1"} | STEPS
    assert "/time" in problem(desk.post("/api/v1/batches", json={"time": "2026-02-02"}), 422)
    assert "/order" in problem(desk.post("/api/v1/batches", json={"order": [order]}), 422)
    assert not web.db.redis.exists(web.db.keys.orders)


def test_while_redis_is_down_the_answer_says_to_try_again(serve, tmp_path):
    with RedisServer(tmp_path) as server:
        web = serve(redis_url=server.url)
        ops = web.holder("ops")
    assert "again" in problem(ops.get("/healthz"), 503)
    page = web.guest.get("/", headers=AS_BROWSER)
    assert (page.status_code, "<h1>Not available" in page.text) == (503, True)


def test_a_batch_that_no_worker_routes_in_time_is_accepted(web, shop):
    answer = web.holder("desk").post("/api/v1/batches?wait=0.2")
    assert (answer.status_code, answer.json()["state"]) == (202, "waiting")
    assert [e.id for e in read_stream(web.db, web.db.keys.orders)] == [answer.json()["closed_by"]]


def test_decisions_are_paged_from_a_cursor(web):
    entries = decide(web.db, "J1", "J2", "J3")
    first = web.guest.get("/api/v1/decisions?limit=2").json()
    assert [entry["event"]["subject"] for entry in first["entries"]] == ["J1", "J2"]
    rest = web.guest.get("/api/v1/decisions", params={"after": first["cursor"]}).json()
    assert [entry["entry"] for entry in rest["entries"]] == entries[2:]
    assert web.guest.get("/api/v1/decisions?after=now").json() == {
        "entries": [],
        "cursor": entries[2],
    }
    assert "after" in problem(web.guest.get("/api/v1/decisions?after=yesterday"), 422)


def test_a_reader_may_wait_for_the_next_decision(web):
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(web.guest.get, "/api/v1/decisions?wait=60")
        with pytest.raises(TimeoutError):
            waiting.result(timeout=0.3)
        [entry] = decide(web.db, "J1")
        assert waiting.result().json()["cursor"] == entry


def test_a_cursor_that_retention_has_passed_is_gone(web):
    entries = decide(web.db, "J1", "J2", "J3")
    web.db.redis.xtrim(web.db.keys.decisions, maxlen=1, approximate=False)
    problem(web.guest.get("/api/v1/decisions", params={"after": entries[0]}), 410)
    assert web.guest.get("/api/v1/decisions").json()["cursor"] == entries[2]


def test_following_resumes_from_the_last_event_and_ends_with_its_token(web):
    first, second = decide(web.db, "J1", "J2")
    token = web.token("dispatcher")
    reader = web.client(Authorization=f"Bearer {token}", Accept="text/event-stream")
    with reader.stream("GET", "/api/v1/decisions", headers={"Last-Event-ID": first}) as answer:
        events = (json.loads(line[6:]) for line in answer.iter_lines() if line.startswith("data: "))
        assert next(events)["subject"] == "J2"
        assert decide(web.db, "J3") > [second]
        assert next(events)["subject"] == "J3"
        revoke(web.db, token.partition(".")[0])
        decide(web.db, "J4")
        assert list(events) == []


def test_health_fails_while_nothing_can_route(web):
    assert "shopmesh worker ledger" in problem(web.guest.get("/healthz"), 503)


def test_metrics_hold_the_totals_and_the_state(web):
    odd = 'a"\\{b}'
    add_shops(web.db, [profile(odd)])
    for text in (json.dumps(ARRIVED), "not JSON"):
        web.db.redis.xadd(web.db.keys.shop(odd), {FIELD: text})
    apply_all(web.db)
    families = text_string_to_metric_families(web.guest.get("/metrics").text)
    samples = {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}
    assert all(name.startswith("shopmesh_") for name, *_ in samples)
    assert samples["shopmesh_events_applied_total",] == samples["shopmesh_rejected_events",] == 1
    assert samples["shopmesh_shop_open_jobs", odd] == 1
    assert samples["shopmesh_shop_backlog_seconds", "cut", odd] == 3 * 3600
    assert samples["shopmesh_workers", "route"] == 0


def test_the_description_is_whole_and_fits_the_answers(web, shop):
    text = web.guest.get("/openapi.json").text
    document = json.loads(text)
    assert set(re.findall(r'"#/components/schemas/([^"]+)"', text)) <= set(
        document["components"]["schemas"]
    )
    decide(web.db, "J1")
    for name, value in (
        ("IncomingEvent", ARRIVED),
        ("Page", web.guest.get("/api/v1/decisions").json()),
        ("Shop", shop.get("/api/v1/shops/a").json()),
        ("Problem", shop.post("/api/v1/events", json=[1]).json()),
    ):
        jsonschema.validate(value, document | {"$ref": f"#/components/schemas/{name}"})


def test_a_browsers_event_source_goes_on_after_redis_restarts(serve, browser, tmp_path):
    with RedisServer(tmp_path, "--appendonly", "yes") as server, browser.new_page() as page:
        web = serve(redis_url=server.url)
        page.goto(f"{web.url}/openapi.json")
        decide(web.db, "J1")
        page.evaluate("""() => {
            window.seen = [];
            window.breaks = 0;
            const source = new EventSource("/api/v1/decisions");
            source.onmessage = (message) => seen.push(JSON.parse(message.data).subject);
            source.onerror = () => breaks++;
        }""")
        eventually(lambda: page.evaluate("seen") == ["J1"])
        server.kill()
        # The first break ends the open stream; the second is a try while Redis is away.
        eventually(lambda: page.evaluate("breaks") >= 2)
        server.start()
        decide(web.db, "J2")
        eventually(lambda: page.evaluate("seen") == ["J1", "J2"])
