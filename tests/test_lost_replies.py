"""redis-py sends a command again when its reply is lost. Nothing is then done twice or skipped."""

import pytest
from redis import RedisError

from messages.client import DeskClient, InboxClient
from messages.desk_events import OrderCancelled
from shopmesh.operations.backup import restore_backup, write_backup
from tests.ledger import apply_all, at, job, profile
from tests.proxy import Proxy
from tests.system import read_stream
from workers.access.store import issue, read_credentials, revoke
from workers.ledger.keys import keys_of
from workers.ledger.reads.shops import add_shops
from workers.routing.service.live import plan_live
from workers.routing.service.moves import move_job
from workers.routing.service.tasks import route_closed_batches
from workers.runtime.transaction import transact


@pytest.fixture
def proxy(redis_url):
    with Proxy(redis_url) as proxy:
        yield proxy


@pytest.fixture
def db(open_db, proxy):
    db = open_db(redis_url=proxy.url)
    add_shops(db, [profile("a"), profile("b")])
    DeskClient(db.redis, prefix=db.keys.prefix).close_batch([job("O1")], at=at(0))
    apply_all(db)
    return db


@pytest.mark.parametrize("count", [1, 2, 100])
def test_an_inbox_is_read_in_order(db, proxy, count):
    for subject in "ABC":
        event = OrderCancelled.new(at(0), subject=subject)
        db.redis.xadd(db.keys.inbox("a"), {"event": event.to_json()})
    inbox, read = InboxClient(db.redis, "a", prefix=db.keys.prefix), []
    with proxy.losing_reply_to(b"XREADGROUP", b">"):
        for _ in range(5):
            read += inbox.read(count=count, wait_seconds=0)
    assert [delivery.event.subject for delivery in read] == ["A", "B", "C"]


def test_a_commit_is_made_once_and_is_known_to_have_been_made(db, proxy):
    def step_back(tx):
        version = int(tx.read(db.keys.training("a"), "current") or 5) - 1
        tx.hset(db.keys.training("a"), {"current": version})
        tx.count("steps_back")
        return version

    with proxy.losing_reply_to(b"EVALSHA"):
        assert transact(db, step_back) == 4
    assert db.redis.hget(db.keys.training("a"), "current") == b"4"
    assert db.redis.hget(db.keys.counters, "steps_back") == b"1"


def test_a_move_succeeds_once(db, proxy):
    route_closed_batches(db, plan_live)
    with proxy.losing_reply_to(b"EVALSHA", b"job.moved"):
        assert move_job(db, "O1", "b").data.previous_shop == "a"
    assert [event.type for event in read_stream(db, db.keys.inbox("b"))] == ["shopmesh.job.moved"]


def test_a_revocation_succeeds(db, proxy):
    credential, _ = issue(db, "desk")
    with proxy.losing_reply_to(b"HDEL"):
        revoke(db, credential.id)
    assert read_credentials(db) == []


def test_a_restore_doubles_no_order_and_knows_that_it_ended(db, proxy, open_db, tmp_path):
    write_backup(db, tmp_path / "backup")
    empty = open_db(redis_url=proxy.url)
    with proxy.losing_reply_to(b"RPUSH"), pytest.raises(RedisError):
        restore_backup(empty, tmp_path / "backup")
    with proxy.losing_reply_to(b"EVAL", b"state:profiles"):
        restore_backup(empty, tmp_path / "backup")
    assert empty.redis.llen(keys_of(empty).batch_orders(1)) == 1
