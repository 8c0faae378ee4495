"""Who may use which route, and how a browser logs in."""

import re

import pytest

from shopmesh.web import console
from shopmesh.web.sessions import LINK_SECONDS
from tests.ledger import profile
from tests.shopmesh.web.clients import AS_BROWSER, problem
from workers.access.store import revoke
from workers.ledger.reads.shops import add_shops

ROLES = {"shop", "desk", "dispatcher", "ops"}
API = {
    "POST /api/v1/events": {"shop", "desk"},
    "POST /api/v1/exports": {"shop"},
    "POST /api/v1/orders": {"desk"},
    "POST /api/v1/batches": {"desk"},
    "POST /api/v1/quotes": {"desk"},
    "GET /api/v1/orders/{order_id}": {"desk", "dispatcher"},
    "DELETE /api/v1/orders/{order_id}": {"desk"},
    "POST /api/v1/moves": {"dispatcher"},
    "GET /api/v1/decisions": {"dispatcher"},
    "GET /api/v1/inbox": {"shop"},
    "GET /api/v1/ops": {"ops"},
    "GET /api/v1/status": {"dispatcher", "ops"},
    "GET /api/v1/shops": {"dispatcher", "ops"},
    "GET /api/v1/shops/{shop_id}": {"shop", "dispatcher", "ops"},
    "GET /api/v1/queue": {"shop", "dispatcher", "ops"},
    "GET /api/v1/results": {"shop", "dispatcher", "ops"},
    "GET /api/v1/models/{shop_id}": {"dispatcher", "ops"},
    "POST /api/v1/designs": {"ops"},
    "GET /api/v1/designs": {"ops"},
    "GET /api/v1/designs/{design_id}": {"ops"},
    "POST /api/v1/designs/{design_id}/cancel": {"ops"},
    "POST /api/v1/designs/{design_id}/apply": {"ops"},
    "GET /api/v1/products": {"desk", "dispatcher", "ops"},
    "POST /api/v1/products": {"ops"},
    "GET /api/v1/products/{product_id}": {"desk", "dispatcher", "ops"},
    "DELETE /api/v1/products/{product_id}": {"ops"},
    "GET /api/v1/notices": {"dispatcher", "ops"},
    "DELETE /api/v1/notices/{notice_id}": {"dispatcher", "ops"},
    "GET /api/v1/rejected": {"ops"},
    "GET /metrics": {"ops"},
    "GET /healthz": ROLES,
}
PAGES = {
    "GET /": {"dispatcher", "ops"},
    "GET /shop": {"dispatcher", "ops"},
    "GET /shops/new": {"ops"},
    "POST /shops/new": {"ops"},
    "POST /shops/upload": {"ops"},
    "POST /shops/review": {"ops"},
    "GET /shop/edit": {"ops"},
    "POST /shop/edit": {"ops"},
    "GET /shop/load": {"ops"},
    "POST /shop/load": {"ops"},
    "POST /shop/load/reading": {"ops"},
    "POST /shop/load/apply": {"ops"},
    "GET /whatif": {"ops"},
    "GET /turnaround": {"dispatcher", "ops"},
    "POST /turnaround/train": {"ops"},
    "POST /turnaround/use": {"ops"},
    "GET /attention": {"desk", "dispatcher", "ops"},
    "POST /attention/dismiss": {"dispatcher", "ops"},
    "GET /find": {"desk", "dispatcher"},
    "GET /orders/new": {"desk"},
    "POST /orders/new": {"desk"},
    "GET /orders/revise": {"desk"},
    "POST /orders/revise": {"desk"},
    "POST /orders/again": {"desk"},
    "POST /orders/cancel": {"desk"},
    "GET /decisions": {"desk", "dispatcher"},
    "GET /decisions/job": {"desk", "dispatcher"},
    "POST /decisions/move": {"dispatcher"},
    "GET /decisions/upload": {"desk"},
    "POST /decisions/upload": {"desk"},
    "GET /decisions/reading": {"desk"},
    "POST /decisions/reading": {"desk"},
    "GET /decisions/batch": {"desk", "dispatcher"},
    "POST /decisions/batch": {"desk"},
    "GET /floor": {"shop", "dispatcher", "ops"},
    "GET /floor/job": {"shop", "dispatcher", "ops"},
    "GET /floor/list": {"shop", "dispatcher", "ops"},
    "GET /plan": {"shop", "dispatcher", "ops"},
    "GET /results": {"shop", "dispatcher", "ops"},
    "GET /results/spreadsheet": {"shop", "dispatcher", "ops"},
    "POST /floor/tap": {"shop"},
    "GET /floor/walk-in": {"shop"},
    "POST /floor/walk-in": {"shop"},
    "GET /designs": {"ops"},
    "POST /designs": {"ops"},
    "GET /designs/job": {"ops"},
    "GET /designs/report": {"ops"},
    "POST /designs/cancel": {"ops"},
    "POST /designs/apply": {"ops"},
    "GET /rejected": {"ops"},
    "POST /rejected": {"ops"},
    "GET /logins": {"ops"},
    "POST /logins": {"ops"},
    "POST /logins/change": {"ops"},
    "GET /webhooks": {"ops"},
    "POST /webhooks": {"ops"},
    "POST /webhooks/change": {"ops"},
}
ROUTES = API | PAGES


def call(client, route):
    method, path = route.split()
    return client.request(method, re.sub(r"\{\w+\}", "a", path))


def test_every_route_is_in_the_table_of_roles(web):
    paths = web.guest.get("/openapi.json").json()["paths"]
    described = {f"{m.upper()} {p}": set(paths[p][m]["x-roles"]) for p in paths for m in paths[p]}
    assert described == API
    pages = {
        f"{m} {r.path}" for part in console.PARTS for r in part.router.routes for m in r.methods
    }
    assert pages - {"GET /login", "POST /login", "POST /logout"} == PAGES.keys()


@pytest.mark.parametrize("role", sorted(ROLES))
def test_each_role_is_refused_the_others_routes(web, role):
    client = web.holder(role, "a" if role == "shop" else None)
    statuses = {route: call(client, route).status_code for route in ROUTES}
    refused = {route for route, status in statuses.items() if status == 403}
    assert refused == {route for route, roles in ROUTES.items() if role not in roles}
    assert not {401, 500} & set(statuses.values())


def test_on_loopback_reading_needs_no_login_and_writing_does(web):
    for route in ROUTES:
        answer = call(web.guest, route)
        if route.startswith("GET"):
            assert answer.status_code not in (401, 403, 500), route
        else:
            assert "shopmesh access issue" in problem(answer, 401)
            assert answer.headers["www-authenticate"].startswith("Bearer")


@pytest.mark.parametrize("flags", [{"web_host": "0.0.0.0"}, {"web_url": "https://mesh.example"}])
def test_on_any_other_address_everything_needs_a_token(serve, flags):
    web = serve(**flags)
    for route in [*ROUTES, "GET /openapi.json", "GET /nothing"]:
        problem(call(web.guest, route), 401)
    assert web.holder("dispatcher").get("/api/v1/shops").json() == []
    page = web.guest.get("/decisions?q=J1", headers=AS_BROWSER)
    assert (page.status_code, 'value="/decisions?q=J1"' in page.text) == (401, True)
    assert web.guest.get("/static/page.css").status_code == 200


def test_what_a_local_proxy_passes_on_needs_a_token(web):
    problem(web.guest.get("/api/v1/shops", headers={"X-Forwarded-For": "192.0.2.1"}), 401)


def test_a_shops_token_stands_for_that_shop_alone(web):
    add_shops(web.db, [profile("a"), profile("b")])
    shop = web.holder("shop", "a")
    assert shop.get("/api/v1/shops/a").json()["profile"]["id"] == "a"
    problem(shop.get("/api/v1/shops/b"), 403)
    problem(shop.get("/api/v1/inbox?shop=b"), 403)
    problem(shop.post("/api/v1/events?shop=b", json=[]), 403)
    problem(web.holder("desk").post("/api/v1/events?shop=b", json=[]), 403)


@pytest.mark.parametrize("header", ["Bearer 0badc0de.wrong", "Bearer", "Basic YTpi"])
def test_a_wrong_token_is_refused_even_where_none_is_needed(web, header):
    problem(web.guest.get("/api/v1/shops", headers={"Authorization": header}), 401)


def test_revoking_ends_a_token_and_the_browser_that_logged_in_with_it(serve):
    web = serve(web_host="0.0.0.0")
    token = web.token("ops")
    program, browser = web.client(Authorization=f"Bearer {token}"), web.client(Origin=web.url)
    assert browser.post("/login", data={"token": token}).status_code == 303
    assert [c.get("/rejected").status_code for c in (program, browser)] == [200, 200]
    assert browser.get("/decisions").status_code == 403
    revoke(web.db, token.partition(".")[0])
    assert [c.get("/rejected").status_code for c in (program, browser)] == [401, 401]


def test_a_login_link_works_once_expires_and_is_not_stored(web):
    link = web.link()
    [key] = web.db.redis.keys(web.db.keys.login_code("*"))
    assert link.rpartition("=")[2] not in key.decode()
    assert 0 < web.db.redis.ttl(key) <= LINK_SECONDS
    first, second = web.client(), web.client()
    assert (second.head("/").status_code, second.head(link).status_code) == (200, 405)
    cookie = first.get(link).headers["set-cookie"].lower()
    assert "httponly" in cookie
    assert "samesite=lax" in cookie
    assert second.get(link).status_code == 401
    assert first.get(link).status_code == 303


def test_logging_out_ends_the_session_on_the_server(web):
    owner = web.owner()
    copy = web.client(Origin=web.url)
    copy.cookies.update(owner.cookies)
    assert copy.post("/api/v1/events", json=[]).status_code == 202
    owner.post("/logout")
    problem(copy.post("/api/v1/events", json=[]), 401)


@pytest.mark.parametrize(
    ("then", "lands"),
    [("/rejected?a=1", "/rejected?a=1"), ("//a.example", "/"), ("/\\a.example", "/"), ("x:y", "/")],
)
def test_logging_in_leads_only_to_the_consoles_own_pages(web, then, lands):
    answer = web.guest.post("/login", data={"token": web.token("ops"), "then": then})
    assert answer.headers["location"] == lands


def test_behind_https_the_cookie_is_secure(serve):
    web = serve(web_url="https://mesh.example:443/")
    proxy = web.client(Host="mesh.example", Origin="https://mesh.example")
    assert "Secure" in proxy.post("/login", data={"token": web.token("ops")}).headers["set-cookie"]
