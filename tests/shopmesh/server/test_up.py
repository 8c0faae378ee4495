import json
import signal
import stat
import subprocess
import sys
from urllib.parse import urlsplit

import psutil
import pytest
from redis import AuthenticationError

from messages.client import DeskClient, ShopClient
from messages.connection import connect, without_secret
from shopmesh.server.embedded import claim_folder, free_port
from shopmesh.server.launching import launch_up
from tests.cli import environment, shopmesh, shopmesh_json
from tests.ledger import job, profile
from tests.servers import RedisServer, eventually
from workers.ledger.reads.decisions import read_decisions
from workers.ledger.reads.shops import add_shops, read_workload


def family(up):
    return [parent := psutil.Process(up.process.pid), *parent.children(recursive=True)]


def gone(processes):
    def alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return not any(map(alive, processes))


def log_lines(up):
    return [json.loads(line) for line in up.log.read_text().splitlines()]


class TestWhileRunning:
    @pytest.fixture(scope="class")
    @classmethod
    def up(cls, tmp_path_factory):
        with launch_up(tmp_path_factory.mktemp("up"), batch_size=2, prefix="mine") as up:
            add_shops(up.db, [profile("a")])
            yield up

    @pytest.fixture
    def env(self, up):
        return environment(SHOPMESH_DATA=up.db.settings.data)

    def test_other_commands_find_it(self, env):
        assert list(shopmesh_json("status", env=env)["shops"]) == ["a"]
        assert shopmesh("health", env=env).stdout == "healthy\n"

    def test_a_second_up_on_the_same_folder_is_refused(self, env):
        assert "another `shopmesh up` is running" in shopmesh("up", env=env, expect=2).stderr
        shopmesh("health", env=env)

    def test_redis_is_durable_on_loopback_and_behind_a_password(self, up):
        wanted = {"bind": "127.0.0.1", "appendonly": "yes", "appendfsync": "always"}
        wanted["maxmemory-policy"] = "noeviction"
        assert {name: up.db.redis.config_get(name)[name] for name in wanted} == wanted
        stranger = connect(without_secret(up.db.settings.redis_url))
        with stranger, pytest.raises(AuthenticationError):
            stranger.ping()

    def test_a_full_batch_is_routed_and_logged_as_json(self, up):
        DeskClient(up.db.redis, prefix="mine").place([job("O1"), job("O2")])
        eventually(lambda: len(read_decisions(up.db)) == 3)
        [line] = eventually(lambda: [x for x in log_lines(up) if x["event"] == "batch_routed"])
        assert (line["role"], line["batch"], line["routed"]) == ("route", 1, 2)

    def test_the_password_is_in_no_log_no_argument_and_no_open_file(self, up):
        password = urlsplit(up.db.settings.redis_url).password
        assert password not in up.log.read_text() + "".join(up.lines)
        assert not any(password in " ".join(process.cmdline()) for process in family(up))
        for path in up.db.settings.data.rglob("*"):
            if path.is_file() and password.encode() in path.read_bytes():
                assert stat.S_IMODE(path.stat().st_mode) == 0o600


def test_no_process_is_left_behind_and_data_and_address_outlast_a_kill(tmp_path):
    with launch_up(tmp_path) as up:
        add_shops(up.db, [profile("a")])
        ShopClient(up.db.redis, "a").job_arrived(job("J1", ("cut", 3)))
        url, processes = up.db.settings.redis_url, family(up)
        up.process.kill()
        eventually(lambda: gone(processes[1:]))
    with launch_up(tmp_path) as up:
        assert up.db.settings.redis_url == url
        assert eventually(lambda: read_workload(up.db, "a")) == {"cut": 3}
        processes = family(up)
        up.process.send_signal(signal.SIGINT)
        assert up.process.wait(timeout=120) == 0
        assert gone(processes)
    refusal = shopmesh("status", "--data", tmp_path, expect=1).stderr
    assert "start it with `shopmesh up`" in refusal


def test_a_server_that_outlived_its_up_is_stopped_before_the_next_starts(tmp_path):
    with claim_folder(tmp_path) as server:
        orphan = server.start()
        eventually((tmp_path / "valkey.pid").exists)
        eventually((tmp_path / "valkey.pid").read_text)
    with orphan, claim_folder(tmp_path) as successor:
        assert (orphan.wait(timeout=60), successor.url) == (0, server.url)


def test_a_server_that_cannot_start_is_reported_with_its_log(tmp_path):
    (tmp_path / "appendonlydir").mkdir()
    (tmp_path / "appendonlydir/appendonly.aof.manifest").write_text("damaged\n")
    assert "manifest" in shopmesh("up", "--data", tmp_path, expect=1).stderr


def test_it_warns_of_a_redis_that_can_lose_data(tmp_path):
    with (
        RedisServer(tmp_path / "redis", "--maxmemory-policy", "allkeys-lru") as server,
        launch_up(tmp_path, redis_url=server.url) as up,
    ):
        evicts, forgets = (x["detail"] for x in log_lines(up) if x["event"] == "redis_unsafe")
        assert "can evict" in evicts
        assert "does not persist" in forgets
        assert shopmesh("url", "--data", tmp_path).stdout.strip() == server.url


def test_a_worker_by_itself_warns_too(tmp_path):
    with RedisServer(tmp_path, "--maxmemory-policy", "allkeys-lru") as server:
        command = [sys.executable, "-m", "shopmesh", "worker", "ledger", "--redis-url", server.url]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as worker:
            first_line = worker.stderr.readline()
            worker.terminate()
    assert "can evict" in json.loads(first_line)["detail"]


def test_it_refuses_data_of_a_newer_format(db, system):
    db.redis.hset(db.keys.meta, "format", 99)
    assert "upgrade shopmesh" in system.cli("up", expect=2).stderr
    assert db.redis.keys(db.keys.all + "*") == [db.keys.meta.encode()]


def test_a_redis_that_does_not_answer_is_named_without_its_password(tmp_path):
    url = f"redis://:hush@127.0.0.1:{free_port()}/0"
    done = shopmesh("up", "--data", tmp_path, env=environment(SHOPMESH_REDIS_URL=url), expect=1)
    assert without_secret(url) in done.stderr
    assert "hush" not in done.stderr


def test_a_faulty_setting_is_named():
    done = shopmesh("up", env=environment(SHOPMESH_BATCH_SIZE="many"), expect=2)
    assert "SHOPMESH_BATCH_SIZE or --batch-size" in done.stderr
