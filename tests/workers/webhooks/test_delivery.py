"""The receiver checks each request with the Standard Webhooks project's own library."""

import json
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from messages.decision_events import ReservationExpired
from messages.errors import InputError
from shopmesh.operations.health import absent_roles
from tests.ledger import at, profile
from tests.servers import eventually
from workers.ledger.apply.retention import enforce_retention
from workers.ledger.reads.shops import add_shops
from workers.runtime.notices import read_notices
from workers.webhooks import store
from workers.webhooks.delivery import deliver


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        self.server.requests.append((self.path, dict(self.headers), body))
        self.server.may_answer.wait()
        status, headers = self.server.answers.pop(0) if self.server.answers else (204, {})
        self.send_response(status)
        for header in headers.items():
            self.send_header(*header)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def receiving():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.answers, server.may_answer = [], [], threading.Event()
        server.may_answer.set()
        server.url = f"http://127.0.0.1:{server.server_port}/hook"
        server.handle_error = lambda *_: None  # a killed sender leaves a broken pipe
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield server
        finally:
            server.may_answer.set()
            server.shutdown()


@pytest.fixture
def receiver():
    with receiving() as server:
        yield server


def publish(db, subjects, stream=None):
    for subject in subjects:
        event = ReservationExpired.new(at(0), subject=subject, data={"shop": "Köln"})
        db.redis.xadd(stream or db.keys.decisions, {"event": event.to_json()})


def send(db):
    for endpoint in store.read_endpoints(db):
        deliver(db, endpoint)
    return store.read_endpoints(db)[0]


def subjects(receiver, secret):
    events = [Webhook(secret).verify(body, headers) for _, headers, body in receiver.requests]
    return "".join(event["subject"] for event in events if "notice" not in event["type"])


def test_a_stream_is_pushed_from_now_on_in_order_and_signed(db, receiver):
    add_shops(db, [profile("a")])
    publish(db, "X", db.keys.inbox("a"))
    url = receiver.url.replace("//", "//me:p%40ss@") + "?key=hush"
    added = store.add_endpoint(db, url, "inbox", "a")
    publish(db, "ABC", db.keys.inbox("a"))
    publish(db, "Y", db.keys.inbox("b"))
    assert send(db).delivered == 3
    assert subjects(receiver, added.secret) == "ABC"
    path, headers, _ = receiver.requests[0]
    assert (path, headers["authorization"]) == ("/hook?key=hush", "Basic bWU6cEBzcw==")
    assert headers["content-type"].startswith("application/cloudevents+json")
    shown = store.read_states(db)[0].model_dump_json() + repr(added)
    assert not any(secret in shown for secret in (added.secret, "hush", "p%40ss"))


@pytest.mark.parametrize("status", [302, 307, 404, 500])
def test_a_failed_event_holds_back_the_later_ones_and_waits_ever_longer(db, receiver, status):
    added, waits = store.add_endpoint(db, receiver.url, "decisions"), []
    receiver.answers += [(status, {"location": "/elsewhere"})] * 6
    publish(db, "AB")
    for _ in range(6):
        send(db)
        waits.append((send(db).retry_at - datetime.now(UTC)).total_seconds())
        store.change_endpoint(db, added.id, lambda _, stored: setattr(stored, "retry_at", None))
    assert waits == sorted(waits)
    assert waits[0] < 2 < 250 < waits[-1]
    assert f"it answered {status}" in read_notices(db)[0].data.detail
    assert send(db).failures == 0
    assert subjects(receiver, added.secret) == "AAAAAAAB"
    assert len({(path, headers["webhook-id"]) for path, headers, _ in receiver.requests[:7]}) == 1
    assert read_notices(db) == []


def test_a_receiver_can_ask_for_a_pause_or_for_no_more(db, receiver):
    added = store.add_endpoint(db, receiver.url, "decisions")
    receiver.answers += [(429, {"retry-after": "120"}), (410, {})]
    publish(db, "A")
    assert send(db).retry_at > datetime.now(UTC) + timedelta(seconds=60)
    store.resend(db, added.id)
    assert "410" in send(db).switched_off


def test_past_the_retention_it_is_switched_off_and_names_the_gap(open_db, receiver):
    db = open_db(keep_decisions=3)
    added = store.add_endpoint(db, receiver.url, "decisions")
    publish(db, "A")
    send(db)
    publish(db, "BCD")
    enforce_retention(db)
    assert not send(db).switched_off
    publish(db, "EFGH")
    enforce_retention(db)
    assert db.redis.xlen(db.keys.decisions) == 3
    last_sent = send(db).after
    [notice] = read_notices(db)
    assert f"missed the entries between {last_sent} and" in notice.data.detail
    assert subjects(receiver, added.secret) == "ABCD"
    store.resend(db, added.id)
    assert not send(db).switched_off
    assert (subjects(receiver, added.secret), read_notices(db)) == ("ABCDFGH", [])


def test_events_are_sent_again_from_an_entry_or_a_time(db, receiver):
    added = store.add_endpoint(db, receiver.url, "decisions")
    publish(db, "ABC")
    send(db)
    second = receiver.requests[1][1]["webhook-id"].rpartition("_")[2]
    for start in (second, datetime(2000, 1, 1, tzinfo=UTC), datetime(2100, 1, 1, tzinfo=UTC)):
        store.resend(db, added.id, start)
        send(db)
    publish(db, "D")
    send(db)
    assert subjects(receiver, added.secret) == "ABC" + "BC" + "ABC" + "D"


def test_an_old_secret_signs_too_until_its_time_is_up(db, receiver):
    first = store.add_endpoint(db, receiver.url, "decisions")
    second = store.rotate_secret(db, first.id)
    publish(db, "A")
    send(db)
    assert subjects(receiver, first.secret) == subjects(receiver, second.secret) == "A"
    third = store.rotate_secret(db, first.id, old_hours=0)
    receiver.requests.clear()
    publish(db, "B")
    send(db)
    assert subjects(receiver, third.secret) == "B"
    with pytest.raises(WebhookVerificationError):
        subjects(receiver, second.secret)


def test_a_receiver_that_never_answers_is_given_up_on(db, receiver, monkeypatch):
    monkeypatch.setattr("workers.webhooks.posting.ANSWER_SECONDS", 0.1)
    store.add_endpoint(db, receiver.url, "decisions")
    receiver.may_answer.clear()
    publish(db, "A")
    assert "no answer" in send(db).failure


@pytest.mark.parametrize(
    "url", ["file:///tmp/a", "http://", "127.0.0.1/a", "http://u:hush@127.0.0.1:x/", "http://a..b"]
)
def test_an_unusable_address_is_refused_without_quoting_it(db, url):
    with pytest.raises(InputError, match="the URL cannot be used") as refusal:
        store.add_endpoint(db, url, "ops")
    assert "hush" not in str(refusal.value)


def test_a_stuck_receiver_holds_up_no_other_and_a_kill_loses_nothing(system, receiver):
    db = system.db
    assert "webhooks" not in absent_roles(db)
    with receiving() as stuck:
        stuck.may_answer.clear()
        secrets = [
            system.cli_json("webhook", "add", server.url, "--stream", "decisions")["secret"]
            for server in (receiver, stuck)
        ]
        assert "webhooks" in absent_roles(db)
        receiver.answers.append((503, {}))
        [worker] = system.start("webhooks")
        publish(db, "ABC")
        eventually(lambda: subjects(receiver, secrets[0]) == "AABC")
        assert subjects(stuck, secrets[1]) == "A"
        system.kill(worker)
        stuck.may_answer.set()
        system.start("webhooks")
        eventually(lambda: subjects(stuck, secrets[1]) == "AABC")
    listed = system.cli_json("webhook", "list")
    assert not any(secret in json.dumps(listed) for secret in secrets)
    system.cli("webhook", "remove", listed[0]["id"])
    assert len(store.read_endpoints(db)) == 1
