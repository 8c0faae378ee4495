import gzip

import pytest

from messages.client import DeskClient, ShopClient
from messages.errors import InputError
from shopmesh.operations.backup import restore_backup, write_backup
from tests.ledger import apply_all, at, job, profile
from workers.backup.saving import backup_lines
from workers.ledger.apply.consumer import Consumer
from workers.ledger.keys import keys_of
from workers.ledger.reads.lag import lag
from workers.ledger.reads.shops import add_shops, read_workload


@pytest.fixture
def busy(db):
    """With applied events, pending ones, unread ones, a closed batch and a binary value."""
    add_shops(db, [profile("a"), profile("never heard of")])
    shop = ShopClient(db.redis, "a", prefix=db.keys.prefix)
    shop.job_arrived(job("done"))
    shop.job_completed("done", at=at(0.1))
    shop.job_arrived(job("applied", ("cut", 1)))
    DeskClient(db.redis, prefix=db.keys.prefix).close_batch([job(f"O{n}") for n in range(2_100)])
    apply_all(db)
    db.redis.xtrim(db.keys.shop("a"), maxlen=1, approximate=False)
    shop.job_arrived(job("pending", ("cut", 10)))
    db.redis.xreadgroup("ledger", "dead", {db.keys.shop("a"): ">"})
    shop.job_arrived(job("unread", ("cut", 100)))
    db.redis.hset(db.keys.models("a"), "m1", bytes(range(256)))
    return db


@pytest.fixture
def backup(busy, tmp_path):
    write_backup(busy, tmp_path / "backup.jsonl.gz")
    return tmp_path / "backup.jsonl.gz"


def contents(db):
    """Whatever order a scan gave."""
    found = {}
    for line in list(backup_lines(db))[1:-1]:
        if line.type in {"hash", "zset"}:
            pairs = zip(line.words[::2], line.words[1::2], strict=True)
            found.setdefault(line.key, set()).update(pairs)
        else:
            found.setdefault(line.key, []).append(line)
    return found


def test_a_restored_system_is_the_same_and_goes_on_where_it_stood(busy, backup, open_db):
    restored = open_db()
    restore_backup(restored, backup)
    assert contents(restored) == contents(busy)
    assert restored.redis.hget(restored.keys.models("a"), "m1") == bytes(range(256))
    assert restored.redis.ttl(keys_of(restored).profiles) == -1
    assert lag(restored) == 2
    Consumer(restored, "new").apply_abandoned(idle_seconds=0)
    apply_all(restored)
    assert read_workload(restored, "a") == {"cut": 111}


def test_a_backup_is_private_and_leaves_nothing_in_redis(busy, backup):
    assert backup.stat().st_mode & 0o077 == 0
    assert busy.redis.keys(busy.keys.running + "*") == []


def test_a_restore_overwrites_nothing(busy, backup):
    with pytest.raises(InputError, match="already holds data"):
        restore_backup(busy, backup)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda packed: packed[: len(packed) // 2], "damaged or cut short"),
        (
            lambda packed: gzip.decompress(packed).rsplit(b"\n", 2)[0],
            "part of the backup is missing",
        ),
        (lambda packed: b"id,arrival\n", "line 1 is not one"),
        (lambda packed: b"", "does not begin as"),
        (lambda packed: gzip.decompress(packed).replace(b'"format":1', b'"format":9'), "upgrade"),
    ],
)
def test_a_faulty_backup_is_refused_whole(backup, open_db, damage, cause):
    backup.write_bytes(damage(backup.read_bytes()))
    empty = open_db()
    with pytest.raises(InputError, match=cause):
        restore_backup(empty, backup)
    assert empty.redis.keys(empty.keys.all + "*") == [empty.keys.meta.encode()]
