"""One damaged record of any kind is kept, reported once and passed by."""

import pytest
from structlog.testing import capture_logs

from messages.client import DispatcherClient
from messages.decision_events import JobDeclined, JobRouted
from tests.ledger import apply_all, at, job
from tests.workers.routing.test_commit import Enterprise, pinned_planner
from workers.access.redis_users import keep_redis_users
from workers.access.store import authenticate, issue, read_credentials
from workers.ledger.apply.clock_review import review_clocks
from workers.ledger.apply.order_stream import close_aged_batch
from workers.ledger.apply.retention import enforce_retention
from workers.ledger.apply.totals import mend_totals
from workers.ledger.reads import batches, decisions, jobs, orders, rejected, search, shops
from workers.routing.service.tasks import route_closed_batches
from workers.runtime.unreadable import list_unreadable

# The key less its prefix, and the field; a stream has none.
PLACES = {
    "profile": ("state:profiles", "b"),
    "facts": ("state:facts:a", "facts"),
    "open job": ("state:open:a", "open"),
    "past job": ("state:history:a", "past"),
    "workload": ("state:workload:a", "cut"),
    "machine": ("state:machines:a", "cut"),
    "reserved order": ("state:orders", "reserved"),
    "waiting order": ("state:orders", "waiting"),
    "desk": ("state:desk", "desk"),
    "closed batch": ("state:batches", "2"),
    "batch order": ("state:batch:2", 0),
    "credential": ("state:access", "0123abcd"),
    "decision": ("decisions", None),
    "inbox entry": ("inbox:a", None),
    "rejected entry": ("rejected", None),
}


@pytest.fixture
def busy(db):
    """Shop a has a job of each kind, batch 2 is closed, and batch 3 is open."""
    enterprise = Enterprise(db)
    shop = enterprise.shop("a")
    shop.job_arrived(job("open", ("cut", 5)))
    shop.job_arrived(job("past"))
    shop.job_completed("past", at=at(1))
    shop.machine_down("cut", at=at(1))
    enterprise.route(job("reserved"))
    enterprise.desk.close_batch([job("waiting"), job("beside")], at=at(2))
    enterprise.desk.place([job("unclosed")])
    apply_all(db)
    return enterprise


def damage(db, kind, text=b"{"):
    """Returns the key, and the text that stood there."""
    name, field = PLACES[kind]
    key, before = db.keys.all + name, None
    if field is None:
        db.redis.xadd(key, {"event": text})
    elif field == 0:
        db.redis.lset(key, 0, text)
    else:
        before = db.redis.hget(key, field)
        db.redis.hset(key, field, text)
    return key, before


def read_everything(db):
    for live in shops.read_live_shops(db):
        shop = live.profile.id
        orders.read_ordered_jobs(db, shop, shops.read_totals(db, [shop])[0].reserved_ids)
        shops.read_jobs(db, shop)
        jobs.read_stale_jobs(db, shop)
        jobs.read_walk_ins(db, live, at(0))
        decisions.latest_decisions(db, 50, shop=shop)
    search.search_jobs(db, "e", 50)
    batches.count_waiting_orders(db)
    batches.read_routing_failure(db)
    review_clocks(db)
    decisions.read_decisions(db)
    rejected.read_rejected(db, count=1)
    read_credentials(db)


@pytest.mark.parametrize("text", [b"\xff{", b""])
@pytest.mark.parametrize("kind", PLACES)
def test_everything_else_goes_on(db, busy, kind, text):
    key, _ = damage(db, kind, text)
    with capture_logs() as logs:
        read_everything(db)
        if kind not in ("batch order", "waiting order"):  # met only when the batch is routed
            assert [report.key for report in list_unreadable(db)] == [key]
        busy.shop("a").job_arrived(job("new", ("cut", 2)))
        busy.shop("a").machine_up("cut", at=at(2))
        busy.route(job("next"), hour=3)
        for chore in (enforce_retention, close_aged_batch, keep_redis_users, mend_totals):
            chore(db)
        read_everything(db)

    events = [delivery.event for delivery in decisions.all_decisions(db)]
    decided = {e.subject: e.data.batch for e in events if isinstance(e, JobRouted | JobDeclined)}
    assert decided == {"reserved": 1, "waiting": 2, "beside": 2, "unclosed": 3, "next": 3}
    assert len(events) == len(decided) + 3
    declined = [e.subject for e in events if isinstance(e, JobDeclined)]
    assert declined == (["waiting"] if kind == "waiting order" else [])
    assert all(e.data.closed_by for e in events if e.type.endswith("batch.routed"))
    [totals] = shops.read_totals(db, ["a"])
    assert totals.workload == {"cut": 2 if kind == "open job" else 7}
    assert totals.facts.finished == 1
    assert [line["key"] for line in logs if line["event"] == "record_unreadable"] == [key]
    assert [copy[b"text"] for _, copy in db.redis.xrange(db.keys.unreadable_copies)] == [text]
    rewritten = {"facts", "workload", "machine", "desk", "closed batch", "batch order"}
    assert len(list_unreadable(db)) == (kind not in rewritten)


def test_events_for_an_unreadable_job_wait_until_it_is_mended(db, busy):
    key, good = damage(db, "open job")
    busy.shop("a").step_completed("open", 1, quantity=2, at=at(2))
    apply_all(db)
    mend_totals(db)
    assert db.redis.hget(key, "open") == b"{"
    [waiting] = rejected.read_rejected(db)
    assert "job 'open' cannot be read" in waiting.detail

    db.redis.hset(key, "open", good)
    assert list_unreadable(db) == []
    mend_totals(db)
    rejected.resend(db, waiting)
    apply_all(db)
    assert shops.read_workload(db, "a") == {"cut": 3}


def test_an_unreadable_order_is_not_overwritten_and_can_be_placed_anew_once_deleted(db, busy):
    key, _ = damage(db, "reserved order")
    busy.route(job("reserved", revision=2))
    assert db.redis.hget(key, "reserved") == b"{"
    db.redis.hdel(key, "reserved")
    assert list_unreadable(db) == []
    rejected.resend(db, *rejected.read_rejected(db))
    busy.route()
    assert orders.read_progress(db, "reserved").stage == "routed"


def test_a_damaged_counter_cuts_no_commit_short(db, busy):
    db.redis.hset(db.keys.counters, "orders_routed", "many")
    route_closed_batches(db, pinned_planner)
    assert set(busy.reserved()) == {"reserved", "beside", "waiting"}


def test_an_unreadable_credential_lets_nobody_in(db):
    credential, token = issue(db, "ops")
    db.redis.hset(db.keys.access, credential.id, "{")
    assert authenticate(db, token) is None


def test_a_dispatcher_reads_past_a_damaged_entry(db, busy, caplog):
    damage(db, "decision")
    route_closed_batches(db, pinned_planner)
    assert len(DispatcherClient(db.redis, prefix=db.keys.prefix).read()) == 5
    assert "is unreadable" in caplog.text
