"""Host, Origin, sizes and the socket."""

import socket

import pytest

from messages.errors import InputError
from messages.limits import REQUEST_BYTES
from shopmesh.web.listening import WebAddress, listen
from tests.shopmesh.web.clients import AS_BROWSER, problem
from workers.runtime.settings import Settings


def test_on_loopback_only_loopback_names_are_answered(web):
    for host in ("localhost:1", "LOCALHOST", "127.0.0.1", "[::1]:8700"):
        assert web.guest.get("/api/v1/shops", headers={"Host": host}).status_code == 200
    for host in (
        "a.example",
        "localhost.a.example",
        "127.0.0.1.a.example",
        "localhost:x",
        "192.0.2.1",
        "[",
        "",
    ):
        assert "SHOPMESH_WEB_URL" in problem(web.guest.get("/", headers={"Host": host}), 421)


def test_the_names_in_web_url_are_answered(serve):
    web = serve(web_url="https://mesh.example, http://web:8700")
    ops = web.holder("ops")
    statuses = [ops.get("/", headers={"Host": h}).status_code for h in ("mesh.example", "web", "x")]
    assert statuses == [200, 200, 421]


@pytest.mark.parametrize("origin", ["http://a.example", "null", "http://127.0.0.1:1"])
def test_another_sites_page_can_neither_read_nor_write(web, origin):
    owner = web.owner()
    problem(owner.get("/api/v1/shops", headers={"Origin": origin}), 403)
    problem(owner.post("/api/v1/events", json=[], headers={"Origin": origin}), 403)
    problem(
        web.guest.post("/login", data={"token": web.token("ops")}, headers={"Origin": origin}), 403
    )


def test_a_cookie_does_not_write_without_an_origin(web):
    owner = web.owner()
    assert owner.post("/api/v1/events", json=[]).status_code == 202
    del owner.headers["Origin"]
    problem(owner.post("/api/v1/events", json=[]), 403)


@pytest.mark.parametrize("path", ["/api/v1/events", "/api/v1/orders"])
def test_a_body_past_the_limit_is_refused_whether_or_not_it_says_its_length(web, path):
    desk, body = web.holder("desk"), b"[]".ljust(REQUEST_BYTES + 1)
    desk.headers["Content-Type"] = "application/json"
    assert "in parts" in problem(desk.post(path, content=body), 413)
    problem(desk.post(path, content=iter([body])), 413)
    assert desk.post(path, content=body[:-1]).status_code == 202


def test_the_login_form_takes_only_a_small_body(web):
    problem(web.guest.post("/login", data={"token": "x" * 20_000}), 413)


def test_pages_and_errors_forbid_inline_scripts_and_framing(web):
    for path in ("/", "/nothing", "/static/live.js"):
        headers = web.guest.get(path, headers=AS_BROWSER).headers
        assert "unsafe" not in headers["content-security-policy"]
        assert "frame-ancestors 'none'" in headers["content-security-policy"]
        assert headers["x-content-type-options"] == "nosniff"


def test_an_error_is_a_page_for_a_browser_and_a_problem_for_a_program(web):
    problem(web.guest.get("/nothing"), 404)
    assert "<h1>Not found" in web.guest.get("/nothing", headers=AS_BROWSER).text
    problem(web.guest.get("/api/v1/nothing", headers=AS_BROWSER), 404)
    problem(web.holder("ops").put("/api/v1/shops"), 405)


def test_a_taken_port_is_replaced_unless_it_was_asked_for():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with listen(Settings.model_construct(set(), web_port=port)) as other:
            assert other.getsockname()[1] != port
        with pytest.raises(InputError, match=f"port {port}: address already in use; choose"):
            listen(Settings.load(web_port=port))


@pytest.mark.parametrize("url", ["mesh.example", "https://a.example/mesh", "http://a:x", "http://"])
def test_a_web_url_that_is_no_origin_is_refused(url):
    settings = Settings.load(web_port=0, web_url=url)
    with listen(settings) as listener, pytest.raises(InputError, match="--web-url"):
        WebAddress.of(listener, settings)
