"""A Redis that is full, read-only, behind TLS, or replaced by its replica."""

import os
import shutil
import subprocess
from contextlib import suppress

import pytest
from redis import OutOfMemoryError, ReadOnlyError, RedisError

from messages.connection import connect
from shopmesh.server.launching import launch_up
from tests.ledger import at, job, profile
from tests.servers import BINARY, RedisServer, eventually
from tests.system import System
from workers.ledger.reads.shops import add_shops, read_workload
from workers.runtime.roles import ROLES


def test_a_full_redis_refuses_publishers_and_the_ledger_relieves_it(tmp_path, open_db):
    with RedisServer(tmp_path) as server, System(open_db(redis_url=server.url)) as system:
        db, shop = system.db, system.shop("a")
        system.add_shops(profile("a"))
        shop.job_arrived(job("accepted", ("cut", 1)))
        db.redis.xgroup_create(db.keys.orders, "ledger", "0", mkstream=True)
        db.redis.config_set("maxmemory", 1)
        with pytest.raises(OutOfMemoryError):
            shop.job_arrived(job("refused", ("cut", 10)))
        with pytest.raises(OutOfMemoryError):
            system.desk.close_batch([job("O1"), job("O2")])
        assert db.redis.xlen(db.keys.orders) == 0
        system.start("ledger", wait=False)
        assert eventually(lambda: read_workload(db, "a")) == {"cut": 1}


def test_a_read_only_redis_refuses_publishers_and_work_resumes_after(tmp_path, open_db):
    with (
        RedisServer(tmp_path / "other") as other,
        RedisServer(tmp_path) as server,
        System(open_db(redis_url=server.url)) as system,
    ):
        system.add_shops(profile("a"))
        [ledger] = system.start("ledger")
        other.kill()  # so that no copy of it replaces our data
        system.db.redis.replicaof("127.0.0.1", other.port)
        with pytest.raises(ReadOnlyError):
            system.shop("a").job_arrived(job("refused", ("cut", 10)))
        system.db.redis.replicaof("NO", "ONE")
        system.shop("a").job_arrived(job("accepted", ("cut", 1)))
        assert eventually(lambda: read_workload(system.db, "a")) == {"cut": 1}
        assert ledger.poll() is None


def test_orders_are_routed_over_tls_and_an_unknown_certificate_is_refused(tmp_path, open_db):
    # The embedded Valkey is built without TLS.
    if not (shutil.which("redis-server") and shutil.which("openssl")):
        assert not os.environ.get("REQUIRE_REDIS")
        pytest.skip("TLS needs redis-server and openssl on the PATH")
    request = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out certificate.pem"
    names = "-subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(f"{request} {names}".split(), cwd=tmp_path, check=True, capture_output=True)
    server = RedisServer(tmp_path, binary="redis-server")
    untrusting = f"rediss://127.0.0.1:{server.port}/0"
    server.url = f"{untrusting}?ssl_ca_certs={tmp_path / 'certificate.pem'}"
    server.options += ["--port", 0, "--tls-port", server.port, "--tls-auth-clients", "no"]
    server.options += ["--tls-cert-file", "certificate.pem", "--tls-key-file", "key.pem"]
    with server, System(open_db(redis_url=server.url)) as system:
        system.add_shops(profile("a"))
        system.start("ledger", "route")
        assert system.route([job("O1")], at(0))["O1"].data.shop == "a"
        refusal = system.cli("status", "--redis-url", untrusting, expect=1).stderr
        assert "certificate verify failed" in refusal


def test_routing_goes_on_after_sentinel_promotes_the_replica(tmp_path, open_db):
    quick = ("--repl-diskless-sync-delay", 0)
    with (
        RedisServer(tmp_path / "master", *quick) as master,
        RedisServer(tmp_path / "replica", "--replicaof", "127.0.0.1", master.port) as replica,
    ):
        (tmp_path / "sentinel.conf").write_text(
            f"sentinel monitor main 127.0.0.1 {master.port} 1\n"
            "sentinel down-after-milliseconds main 2000\nsentinel failover-timeout main 5000\n"
        )
        with connect(replica.url) as redis:
            eventually(lambda: redis.info("replication")["master_link_status"] == "up")
        sentinel = RedisServer(tmp_path, binary=BINARY, configuration="sentinel.conf")
        sentinel.options += ["--sentinel"]
        url = f"redis+sentinel://127.0.0.1:{sentinel.port}/main"
        with sentinel, System(open_db(redis_url=url)) as system:
            system.add_shops(profile("a"))
            workers = system.start("ledger", "route")
            assert system.route([job("O1", ("cut", 1))], at(0))["O1"].data.shop == "a"
            system.shop("a").job_arrived(job("O1", ("cut", 1)))
            assert system.db.redis.wait(1, 9_000) == 1
            master.kill()

            def promoted():
                with suppress(RedisError):
                    return system.db.redis.info("server")["tcp_port"] == replica.port

            eventually(promoted)
            assert system.route([job("O2")], at(1))["O2"].data.shop == "a"
            assert read_workload(system.db, "a") == {"cut": 1}
            assert [worker.poll() for worker in workers] == [None, None]


def test_a_worker_that_has_gone_deaf_starts_afresh(system, tmp_path):
    # At its first start alone, the worker's Celery reads nothing.
    (tmp_path / "sitecustomize.py").write_text(
        "import os, time, celery.worker.loops as loops\n"
        "if not os.environ.get('WAS_DEAF'):\n"
        "    os.environ['WAS_DEAF'] = '1'\n"
        "    loops.asynloop = lambda consumer, *_: (consumer.on_ready(), time.sleep(999))\n"
    )
    system.env["PYTHONPATH"] = str(tmp_path)
    system.add_shops(profile("a"))
    system.start("ledger", "route")
    assert system.route([job("O1")], at(0))["O1"].data.shop == "a"


def test_up_runs_on_a_full_redis_with_a_modest_login_in_the_query(tmp_path, open_db):
    # Redis 7.0 refuses more than Valkey does: even a transaction that only reads.
    binary = shutil.which("redis-server") or BINARY
    with RedisServer(tmp_path, binary=binary) as server, connect(server.url) as admin:
        admin.execute_command("ACL", "SETUSER", "u", "on", ">p@ss", "~*", "+@all", "-@dangerous")
        url = f"{server.url}?username=u&password=p%40ss"
        add_shops(open_db(redis_url=url, prefix="shopmesh"), [profile("a")])
        admin.config_set("maxmemory", 1)
        admin.execute_command("ACL", "SETUSER", "default", "resetpass", ">other")
        with launch_up(tmp_path / "data", redis_url=url, batch_seconds=0) as up:
            system = System(up.db)
            status = system.cli_json("status")
            assert (set(status["workers"]), status["redis_full"]) == (set(ROLES), True)
            assert "Redis is full" in system.cli("health", expect=1).stderr
            assert set(status["shops"]) == {"a"}
            admin.config_set("maxmemory", 0)
            assert system.route([job("O1")], at(0))["O1"].data.shop == "a"
