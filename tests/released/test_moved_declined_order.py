"""The first release stored a declined order that was moved without its `previous_shop`.

It could not read that record back, and routed nothing more. Its own commands made the backup:

    shopmesh shop add examples/shops/*
    shopmesh order examples/orders.csv --close --now 2026-03-02T09:30Z
    shopmesh move SO-2123 leeds
"""

import gzip
import json
from datetime import UTC, datetime
from pathlib import Path

import pytest

from messages.client import DeskClient
from shopmesh.operations.backup import restore_backup
from shopmesh.operations.orders import find_order
from shopmesh.operations.quotes import quote
from shopmesh.operations.status import read_status
from tests.ledger import apply_all, job
from tests.state_machine.console import Console
from tests.system import read_stream
from workers.routing.service.live import plan_live
from workers.routing.service.tasks import route_closed_batches
from workers.runtime.database import Database

BACKUP = Path(__file__).with_name("format-1-moved-declined-order.jsonl.gz")
MOVED, NOW = "SO-2123", datetime(2026, 3, 2, 10, tzinfo=UTC)


def as_a_restored_backup(db):
    restore_backup(db, BACKUP)
    return db


def as_data_already_in_redis(db):
    """Written key by key, so that nothing that a restore does can mend it."""
    for line in map(json.loads, gzip.decompress(BACKUP.read_bytes()).splitlines()):
        key, command = db.keys.all + line.get("key", ""), {"hash": "HSET", "zset": "ZADD"}
        if "words" in line:
            db.redis.execute_command(command[line["type"]], key, *line["words"])
        for entry, fields in line.get("entries", ()):
            db.redis.execute_command("XADD", key, entry, *fields)
        for group in line.get("groups", ()):
            db.redis.xgroup_create(key, group["name"], group["last_delivered"], mkstream=True)
    assert b"previous_shop" not in db.redis.hget(f"{db.keys.all}state:orders", MOVED)
    return Database.open(db.settings)


@pytest.fixture(params=[as_a_restored_backup, as_data_already_in_redis])
def db(request, open_db):
    db = request.param(open_db())
    yield db
    db.redis.close()


def reserved_orders(db):
    status = read_status(db)
    assert not status.unreadable
    return {shop_id: shop.reserved_orders for shop_id, shop in status.shops.items()}


def test_the_order_stands_at_its_new_shop(db):
    assert reserved_orders(db) == {"bristol": 5, "cork": 11, "leeds": 7}
    order = find_order(db, MOVED)
    assert (order.stage, order.shop, order.decision.data.previous_shop) == ("routed", "leeds", None)


def test_quotes_and_pages_answer(db):
    [answer] = quote(db, [find_order(db, MOVED).job], NOW, "leeds")
    assert answer.offers[0].promised > NOW
    paths = ("/", "/shop?id=leeds", "/metrics", "/decisions", f"/decisions/job?id={MOVED}")
    *_, decisions, order = Console(db).read(*paths)
    assert MOVED in decisions
    assert "Sending it after all to leeds" in order


def test_the_order_can_be_cancelled(db):
    DeskClient(db.redis, prefix=db.keys.prefix).cancel(MOVED, at=NOW)
    apply_all(db)
    assert (find_order(db, MOVED).stage, reserved_orders(db)["leeds"]) == ("cancelled", 6)
    told = read_stream(db, db.keys.inbox("leeds"))[-1]
    assert (told.type, told.subject) == ("shopmesh.order.cancelled", MOVED)


def test_a_new_order_is_routed(db):
    order = job("SO-3000", ("LaserCut", 10), arrival=NOW, shops=["leeds"])
    DeskClient(db.redis, prefix=db.keys.prefix).close_batch([order], at=NOW)
    apply_all(db)
    route_closed_batches(db, plan_live)
    assert (find_order(db, order.id).stage, reserved_orders(db)["leeds"]) == ("routed", 8)
