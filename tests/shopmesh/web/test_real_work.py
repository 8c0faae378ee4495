"""Products over HTTP, and the fields of real work on the pages."""

import html

from tests.shopmesh.web.clients import problem
from tests.test_every_field import ORDER, SHOPS, route
from workers.ledger.reads.shops import add_shops

GATE = {"id": "gate/2 m", "steps": [{"function": "turn", "run_minutes": 30, "quantity": 1}]}


def test_ops_keeps_the_products_and_the_desk_reads_and_quotes_them(web):
    add_shops(web.db, SHOPS)
    ops, desk, path = web.holder("ops"), web.holder("desk"), "/api/v1/products"
    problem(desk.post(path, json=GATE), 403)
    problem(web.holder("shop", "a").get(path), 403)
    misspelt = {"id": "x", "steps": [{"function": "turn", "quantity": 1, "cots": 2}]}
    assert "/1/steps/0/cots" in problem(ops.post(path, json=[GATE, misspelt]), 422)
    assert desk.get(path).json() == []

    assert ops.post(path, json=GATE).json() == {"products": {"gate/2 m": "added"}, "notes": []}
    assert desk.get(path).json() == [desk.get(f"{path}/gate%2F2%20m").json()] == [GATE]
    enquiry = {"product": "gate/2 m", "quantity": 4, "arrival": "2026-02-02T00:00:00Z"}
    offers = desk.post("/api/v1/quotes", json=enquiry).json()["offers"]
    assert offers[0]["expected"] == "2026-02-02T02:00:00Z"

    elsewhere = GATE | {"steps_by_shop": {"c": GATE["steps"]}}
    assert "'c', which is no shop" in ops.post(path, json=elsewhere).json()["notes"][0]
    problem(desk.delete(f"{path}/gate%2F2%20m"), 403)
    assert "did you mean 'gate/2 m'" in problem(ops.delete(f"{path}/gate2m"), 404)
    assert ops.delete(f"{path}/gate%2F2%20m").status_code == 204
    assert desk.get(path).json() == []


def test_the_pages_show_a_jobs_fields_as_text(web):
    overtime = [{"date": "2026-06-06", "start": "09:00", "end": "13:00"}]
    first = SHOPS[0].model_validate(SHOPS[0].model_dump() | {"special_days": overtime})
    add_shops(web.db, [first, SHOPS[1]])
    route(web.db, ORDER, 0)
    customer = ORDER.attributes["customer"]
    for path, texts in {
        "/decisions/job?id=K-1": [
            "setup 30 min, run 2 h, then 24 h of lead time, family steel, 3 mm, cost 12.50",
            *("2 days of lead time", "Release", "Priority", "north", customer, "At b: turn 40"),
            "to send it to another shop",
        ],
        "/decisions": [customer],
        "/decisions?q=müller": ["K-1"],
        "/shop?id=a": ["Cannot start yet", "own times only", "north", "Sat 2026-06-06"],
        "/": ["No work can start."],
        "/metrics": ['shop_held_backlog_seconds{function="turn",shop="a"} 9000'],
    }.items():
        page = web.guest.get(path).text
        assert "<b>Müller" not in page
        assert [text for text in texts if text not in html.unescape(page)] == [], path
