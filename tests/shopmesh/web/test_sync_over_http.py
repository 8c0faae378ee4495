"""`shopmesh sync` at a shop, which has only its own token."""

import json
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from messages.errors import InputError, UnavailableError
from shopmesh.sync.remote import AccessError, RemoteShop
from tests.cli import environment, shopmesh
from tests.ledger import apply_all, job, profile
from tests.shopmesh.sync.exports import export
from tests.shopmesh.web.clients import problem
from workers.ledger.reads.shops import add_shops, read_workload

HEADER = "Job,Sequence,Work Center,Make Qty,Run Hrs,Status\n"
FLAGS = {"dry_run": False, "allow_missing": False}


def test_a_token_syncs_its_own_shop_and_no_other(web):
    add_shops(web.db, [profile("a/1 ü"), profile("b")])
    token, jobs = web.token("shop", "a/1 ü"), [job(f"J{k}") for k in range(4)]
    own = RemoteShop(web.url, "a/1 ü", token)
    assert (own.read_profile().id, token in repr(own)) == ("a/1 ü", False)
    assert own.sync(export(1, *jobs), **FLAGS).arrived == 4
    apply_all(web.db)
    with pytest.raises(InputError, match="4 of the 4 open jobs"):
        own.sync(export(2), **FLAGS)
    assert own.sync(export(2), dry_run=True, allow_missing=True).completed == 4
    with pytest.raises(AccessError, match="not 'b'"):
        RemoteShop(web.url, "b", token).sync(export(1, *jobs), **FLAGS)
    assert [read_workload(web.db, shop) for shop in ("a/1 ü", "b")] == [{"cut": 4}, {}]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda sent: sent["jobs"].append(sent["jobs"][0]), "listed twice"),
        (lambda sent: sent["jobs"][0].update(done=[{"step": 2}]), "has no step 2"),
        (lambda sent: sent.update(canceled=["A"]), "canceled"),
    ],
)
def test_a_faulty_export_is_refused(web, change, cause):
    add_shops(web.db, [profile("a")])
    change(sent := export(1, job("A")).model_dump(mode="json"))
    assert cause in problem(web.holder("shop", "a").post("/api/v1/exports", json=sent), 422)


def test_the_token_follows_no_redirect_and_a_server_that_is_away_is_named():
    asked = []

    class Redirecting(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(302)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Redirecting) as server:
        remote = RemoteShop(f"http://127.0.0.1:{server.server_port}", "a", "hush")
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            with pytest.raises(UnavailableError, match="302 Found; if '/elsewhere'"):
                remote.read_profile()
        finally:
            server.shutdown()
    assert asked == ["/api/v1/shops/a"]
    with pytest.raises(UnavailableError, match="cannot be reached"):
        remote.read_profile()


@pytest.mark.parametrize(
    ("url", "token"), [("https://me:hush@a.test", "t"), ("https://a.test", "a\nhush")]
)
def test_a_secret_in_the_wrong_place_is_not_repeated(url, token):
    with pytest.raises(InputError) as refusal:
        RemoteShop(url, "a", token)
    assert "hush" not in str(refusal.value)


def test_the_command_watches_a_folder_through_a_bad_file(up, tmp_path):
    add_shops(up.db, [profile("a")])
    (folder := tmp_path / "exports").mkdir()
    (tmp_path / "token").write_text(f"{(token := up.token('shop', 'a'))}\n")
    (folder / "1.csv").write_text(f"{HEADER}A,10,cut,5,2,Active\nB,10,bind,3,1,Active\n")
    env = environment(SHOPMESH_URL=up.url, SHOPMESH_DATA=tmp_path / "none", NO_PROXY="127.0.0.1")
    words = ["sync", folder, "--shop", "a"]
    assert "SHOPMESH_TOKEN" in shopmesh(*words, env=env, expect=2).stderr

    words += ["--token-file", tmp_path / "token", "--watch", "--settle-seconds", "0.1", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([sys.executable, "-m", "shopmesh", *words], env=env, **pipes) as watcher:

        def line_with(text):
            for line in watcher.stdout:
                assert token not in line
                if text in line:
                    return line
            pytest.fail("the watcher stopped")

        try:
            assert json.loads(line_with("{"))["arrived"] == 2
            (folder / "2.csv").write_text(f"{HEADER}A,10,cut,lots,2,Active\n")
            line_with("2.csv was not applied")
            (folder / "3.csv").write_text(f"{HEADER}A,10,cut,6,2,Active\n")
            summary = json.loads(line_with("{"))
        finally:
            watcher.kill()
    assert (summary["revised"], summary["completed"]) == (1, 1)
    assert read_workload(up.db, "a") == {"cut": 6}
