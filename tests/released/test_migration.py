"""Format 1 becomes format 2, however often the migration is interrupted or run at once."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from messages.client import ShopClient
from shopmesh.operations.backup import restore_backup
from shopmesh.operations.orders import find_order
from tests.ledger import apply_all
from workers.ledger.apply import migration
from workers.ledger.keys import keys_of
from workers.ledger.reads.orders import read_job
from workers.ledger.reads.shops import read_jobs, read_totals, read_workload, shop_ids
from workers.runtime.database import FORMAT, Database

BACKUP = Path(__file__).with_name("format-1-moved-declined-order.jsonl.gz")
# As the first release stored a job whose second step was reported and whose first was not.
MISSED_SCAN = (
    '{"arrival":"2026-03-02T08:00:00Z","id":"W","last_heard":"2026-03-02T09:00:00Z",'
    '"versions":{"1":["2026-03-02T08:00:00Z",{"steps":[{"function":"LaserCut","quantity":10.0},'
    '{"function":"Bend","quantity":2.0},{"function":"Pack","quantity":1.0}]}]},"starts":{},'
    '"reports":{"2":["2026-03-02T09:00:00Z",null,1,null]}}'
)


def in_format_1(db, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr(Database, "upgrade", lambda self: None)
        restore_backup(db, BACKUP)
    keys = keys_of(db)
    db.redis.hset(keys.open_jobs("leeds"), "W", MISSED_SCAN)
    db.redis.hset(keys.workload("leeds"), mapping={"LaserCut": 10 * 10**9, "Pack": 10**9})
    db.redis.hset(keys.shop_facts("leeds"), "facts", '{"version":1}')
    assert db.redis.hget(db.keys.meta, "format") == b"1"
    return db


def state(db):
    shops, keys = shop_ids(db), keys_of(db)
    totals = [(t.workload, t.reserved_ids, t.facts.finished) for t in read_totals(db, shops)]
    stored = [db.redis.hgetall(keys.history(shop)) for shop in shops]
    return totals, stored, read_jobs(db, "leeds"), db.redis.hgetall(db.keys.meta)


def test_workloads_are_counted_again_and_orders_keep_what_the_desk_said(db, monkeypatch):
    in_format_1(db, monkeypatch).upgrade()
    assert read_workload(db, "leeds") == {"Pack": 1}
    order = find_order(db, "SO-2123")
    ShopClient(db.redis, "leeds", prefix=db.keys.prefix).job_arrived(order.id, at=order.job.arrival)
    apply_all(db)
    assert read_job(db, "leeds", order.id).job() == order.job
    assert find_order(db, order.id).stage == "in_shop"


def test_it_goes_on_after_an_interruption_and_from_several_processes(open_db, monkeypatch):
    plain, troubled = (in_format_1(open_db(), monkeypatch) for _ in range(2))
    plain.upgrade()
    monkeypatch.setattr(migration, "_ORDERS_AT_ONCE", 3)
    commits, transact = iter(range(2)), migration.transact
    with monkeypatch.context() as patched:
        patched.setattr(migration, "transact", lambda *args: (next(commits), transact(*args)))
        with pytest.raises(StopIteration):
            troubled.upgrade()
    assert int(troubled.redis.hget(troubled.keys.meta, "format")) == FORMAT  # 0.1 keeps out
    with ThreadPoolExecutor(3) as threads:
        for opened in threads.map(Database.open, [troubled.settings] * 3):
            opened.redis.close()
    assert state(troubled) == state(plain)
