"""Bodies are taken all or none, and as other people's tools send them. No worker runs."""

import json
import random
import re
from datetime import UTC, datetime, timedelta

import pytest
from cloudevents.core.bindings import http as binding
from cloudevents.core.v1.event import CloudEvent
from cloudevents.v1 import conversion
from cloudevents.v1.http import CloudEvent as OlderCloudEvent

from messages import Job, limits
from messages.client import DeskClient
from messages.errors import InputError
from shopmesh.web.api import bodies
from shopmesh.web.api.json_pieces import JsonReader
from shopmesh.web.problems import FAULTS_SHOWN, ProblemError
from tests.ledger import MONDAY, profile, raw_event
from tests.shopmesh.web.clients import problem
from tests.system import read_stream
from workers.ledger.reads.shops import add_shops

STEP = {"function": "cut", "quantity": 3}
AS_JSON = {"Content-Type": "application/json"}
OVERSIZED = {"id": "big", "steps": [STEP | {"function": "é" * 200}] * 1000}


def orders(count, **fields):
    return [{"id": f"J{k}", "steps": [STEP]} | fields for k in range(count)]


@pytest.fixture
def desk(web):
    add_shops(web.db, [profile("a")])
    return web.holder("desk")


@pytest.mark.parametrize(
    ("last", "cause"),
    [
        (OVERSIZED, "'big'.*the limit is"),
        ({"id": "far", "steps": [STEP], "arrival": "2062-01-01T00:00:00Z"}, "'far': arrival"),
        ({"id": "J0", "steps": [STEP, STEP]}, "'J0' stands twice"),
    ],
    ids=["oversized", "far ahead", "twice"],
)
@pytest.mark.parametrize("path", ["orders", "batches"])
def test_one_order_that_the_ledger_would_reject_places_none(web, desk, path, last, cause):
    sent = [*orders(1001), last]
    answer = desk.post(f"/api/v1/{path}", json=sent if path == "orders" else {"orders": sent})
    assert re.search(cause, problem(answer, 422))
    assert not web.db.redis.exists(web.db.keys.orders)


def test_the_python_client_too_places_all_or_none(db):
    sent = [Job(arrival=MONDAY, **order) for order in [*orders(1001), OVERSIZED]]
    with pytest.raises(InputError, match="'big'"):
        DeskClient(db.redis, prefix=db.keys.prefix).place(sent)
    assert not db.redis.exists(db.keys.orders)


def test_one_order_twice_is_placed_once(web, desk):
    answer = desk.post("/api/v1/orders", json=orders(1) * 2).json()
    assert (answer["placed"], answer["repeated"], web.db.redis.xlen(web.db.keys.orders)) == (
        1,
        1,
        1,
    )


def test_checking_ends_with_the_faults_that_are_shown(desk):
    misspelt = json.dumps([{"id": f"J{k}", "stpes": [STEP]} for k in range(100)])
    # Were the body read to its end, it would be refused for not being JSON.
    answer = desk.post("/api/v1/orders", content=misspelt[:-1] + ", oops", headers=AS_JSON)
    assert "at least 19 more" in problem(answer, 422)
    assert len(answer.json()["errors"]) == FAULTS_SHOWN


def test_one_huge_value_is_refused_by_its_place(desk):
    huge = {"id": "J", "steps": [{}] * limits.REQUEST_PIECE_CHARACTERS}
    answer = desk.post("/api/v1/batches", json={"orders": [*orders(1), huge]})
    assert problem(answer, 422).startswith("/orders/1: it is too large")


def test_a_large_sound_body_is_placed_whole_and_in_order(web, desk, monkeypatch):
    monkeypatch.setattr(bodies, "_KEPT_CHARACTERS", 200)
    assert desk.post("/api/v1/orders", json=orders(30)).json()["placed"] == 30
    placed = [event.subject for event in read_stream(web.db, web.db.keys.orders)]
    assert placed == [order["id"] for order in orders(30)]


def test_the_piecewise_reader_agrees_with_pythons_json():
    def read(text):
        reader = JsonReader(text.encode())
        if reader.is_at("["):
            value = [piece.value for piece in reader.items(())]
        elif reader.is_at("{"):
            value = {name: reader.piece(()).value for name in reader.names()}
        else:
            value = reader.piece(()).value
        reader.finish()
        return value

    rng, sound = random.Random(1), 0
    tokens = [*"[]{},:", " ", "\n", "1", "-2.5", '"a"', '"é\\""', "null", "[]", '"k":1', "[1,2]"]
    for _ in range(20_000):
        opening, closing = rng.choice(["[]", "{}", "  "])
        text = opening + "".join(rng.choices(tokens, k=rng.randrange(5))) + closing
        try:
            expected = json.loads(text)
        except ValueError:
            with pytest.raises(ProblemError):
                read(text)
        else:
            assert read(text) == expected
            sound += 1
    assert sound > 1000


def outage(data):
    attributes = {"type": "shopmesh.machine.down", "source": "/shops/a", "subject": 'Säge "1" 5%'}
    return attributes | {"id": "e1", "specversion": "1.0", "time": MONDAY}, data


def from_sdk(mode, data):
    message = mode(CloudEvent(*outage(data)))
    return message.headers, message.body


def from_older_sdk(mode, data):
    attributes, data = outage(data)
    attributes |= {"time": MONDAY.isoformat()}
    headers, body = mode(OlderCloudEvent(attributes, data))
    return {name: text.encode() for name, text in headers.items()}, body


@pytest.mark.parametrize("as_bytes", [False, True])
@pytest.mark.parametrize(
    ("sdk", "mode"),
    [
        (from_sdk, binding.to_structured_event),
        (from_sdk, binding.to_binary_event),
        (from_older_sdk, conversion.to_structured),
        (from_older_sdk, conversion.to_binary),
    ],
)
def test_events_are_read_as_the_official_sdk_sends_them(web, desk, sdk, mode, as_bytes):
    until = MONDAY + timedelta(hours=1)
    data = {"until": until.isoformat()}
    headers, body = sdk(mode, json.dumps(data).encode() if as_bytes else data)
    answer = web.holder("shop", "a").post("/api/v1/events", content=body, headers=headers)
    assert answer.status_code == 202, answer.text
    [event] = read_stream(web.db, web.db.keys.shop("a"))
    assert (event.subject, event.time, event.data.until) == ('Säge "1" 5%', MONDAY, until)


def test_the_content_type_decides_the_mode_and_quoted_headers_lose_their_quotes(web, desk):
    shop, event = web.holder("shop", "a"), raw_event("job.completed")
    headers = {f"ce-{name}": text for name, text in json.loads(event).items() if name != "data"}
    structured = {"Content-Type": "application/cloudevents+json; charset=utf-8"}
    shop.post("/api/v1/events", content=event, headers=headers | structured | {"ce-subject": "no"})
    shop.post("/api/v1/events", headers=headers | {"ce-subject": r'"job \"7\""'})
    subjects = [event.subject for event in read_stream(web.db, web.db.keys.shop("a"))]
    assert subjects == [json.loads(event)["subject"], 'job "7"']


@pytest.mark.parametrize(
    ("fields", "cause"),
    [({"data_base64": "no!"}, "Base64"), ({"data_base64": "e30=", "data": {}}, "both")],
)
def test_data_base64_that_cannot_be_used_is_refused(web, desk, fields, cause):
    event = json.loads(raw_event("machine.down")) | {"time": datetime.now(UTC).isoformat()}
    event = {name: value for name, value in event.items() if name != "data"} | fields
    assert cause in problem(web.holder("shop", "a").post("/api/v1/events", json=event), 422)
