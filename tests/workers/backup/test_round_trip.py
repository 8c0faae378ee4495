import gzip
import itertools
import random

import pytest

from messages.client import DeskClient, ShopClient
from messages.connection import with_login
from messages.errors import InputError, UnavailableError
from shopmesh.operations.backup import restore_backup, write_backup
from tests.ledger import apply_all, at, job, profile
from tests.servers import RedisServer
from workers.backup.restoring import restore
from workers.backup.saving import backup_lines
from workers.ledger.apply.consumer import Consumer
from workers.ledger.apply.retention import enforce_retention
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
    left = set(busy.redis.keys(busy.keys.running + "*")) - {keys_of(busy).profile_marks.encode()}
    assert [key for key in left if not key.startswith(busy.keys.receipt("").encode())] == []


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
        (lambda packed: gzip.decompress(packed).replace(b'"format":', b'"format":9'), "upgrade"),
    ],
)
def test_a_faulty_backup_is_refused_whole(backup, open_db, damage, cause):
    backup.write_bytes(damage(backup.read_bytes()))
    empty = open_db()
    with pytest.raises(InputError, match=cause):
        restore_backup(empty, backup)
    assert empty.redis.keys(empty.keys.all + "*") == [empty.keys.meta.encode()]


@pytest.mark.parametrize("seed", range(4))
def test_a_backup_of_a_working_system_is_of_one_instant(open_db, seed, monkeypatch):
    monkeypatch.setattr("workers.backup.saving._PAGE", 3 if seed % 2 else 500)
    db, luck = open_db(keep_jobs=2, keep_events=6), random.Random(seed)
    add_shops(db, [profile("a")])
    shop = ShopClient(db.redis, "a", prefix=db.keys.prefix)
    desk, hours = DeskClient(db.redis, prefix=db.keys.prefix), itertools.count()

    def work():
        now = next(hours)
        shop.job_arrived(job(f"J{now}", ("cut", now), arrival=at(now)))
        shop.job_completed(f"J{now - luck.randrange(4)}", at=at(now))
        desk.close_batch([job(f"O{now}")], at=at(now))
        apply_all(db)
        enforce_retention(db)

    for _ in range(8):
        work()
    lines = []
    for line in backup_lines(db):
        lines.append(line)
        is_held = (db.redis.get(db.keys.backup_mark) or b"").startswith(b"holding")
        if line.type != "end" and not is_held and luck.random() < 0.1:
            work()
    restored = open_db()
    restore(restored, lines)
    assert any(line.type == "removed" for line in lines)

    def state(db):
        """Entries that were trimmed meanwhile may stay in the backup."""
        return {
            key: found if isinstance(found, set) else found[-1]
            for key, found in contents(db).items()
        }

    assert state(restored) == state(db)
    assert set(map(str, db.redis.xrange(db.keys.orders))) <= set(
        map(str, restored.redis.xrange(restored.keys.orders))
    )


def test_a_backup_needs_no_room_in_redis_and_no_dangerous_command(tmp_path, open_db):
    with RedisServer(tmp_path) as server:
        admin = open_db(redis_url=server.url).redis
        admin.execute_command("ACL", "SETUSER", "u", "on", ">p", "~*", "+@all", "-@dangerous")
        db = open_db(redis_url=with_login(server.url, "u", "p"))
        db.redis.hset(db.keys.models("a"), mapping={n: bytes(10_000) for n in range(2_000)})
        admin.config_set("maxmemory", int(admin.info()["used_memory"] / 0.6))
        shop, lines = ShopClient(db.redis, "a", prefix=db.keys.prefix), []
        for line in backup_lines(db):
            lines.append(line)
            shop.job_completed("J1")
        admin.config_set("maxmemory", 0)
        assert restore(open_db(redis_url=db.settings.redis_url), lines) == 3


def test_workers_go_on_when_a_backup_stops_at_its_last_part(busy, monkeypatch):
    monkeypatch.setattr("workers.backup.changes._HOLDING_SECONDS", 1)
    lines = backup_lines(busy)
    next(line for line in lines if line.type == "stream")
    Consumer(busy, "new").apply_abandoned(idle_seconds=0)
    assert read_workload(busy, "a") == {"cut": 11}
    with pytest.raises(UnavailableError, match="stood still"):
        list(lines)
