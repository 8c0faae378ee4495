"""What can be checked of deploy/ without a Docker engine or a running systemd."""

import configparser
import os
import re
import subprocess
from pathlib import Path

import pytest
import yaml
from redis import RedisError

from messages.connection import connect
from shopmesh.server.embedded import free_port
from shopmesh.server.redis_checks import redis_warnings
from tests.cli import shopmesh
from tests.servers import BINARY, RedisServer, eventually
from workers.runtime.roles import ROLES

ROOT = Path(__file__).parents[1]
DEPLOY = ROOT / "deploy"
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]


def test_a_server_with_our_configuration_draws_no_warning(tmp_path, open_db):
    with RedisServer(tmp_path, configuration=DEPLOY / "redis.conf") as server:
        assert redis_warnings(open_db(redis_url=server.url)) == []


def test_composes_redis_takes_its_password_from_the_environment(tmp_path):
    port = free_port()
    script = SERVICES["redis"]["command"][2].replace("$$", "$").replace("valkey-server", BINARY)
    script = script.replace(
        "/etc/redis.conf -", f"{DEPLOY}/redis.conf --bind 127.0.0.1 --port {port} -"
    )
    env = os.environ | {"REDISCLI_AUTH": "hush"}

    def answers(login):
        with connect(f"redis://{login}127.0.0.1:{port}") as redis:
            try:
                return redis.ping()
            except RedisError:
                return False

    with subprocess.Popen(["sh", "-c", script], cwd=tmp_path, env=env) as server:
        try:
            eventually(lambda: answers("default:hush@"))
            assert not answers("")
        finally:
            server.kill()


def test_compose_runs_and_checks_every_role():
    assert set(SERVICES) == {"redis", *ROLES}
    for role in ROLES:
        assert SERVICES[role]["command"] == ["worker", role]
        assert SERVICES[role]["healthcheck"]["test"] == ["CMD", "shopmesh", "health", role]


def test_the_health_check_tells_a_living_role_from_an_absent_one(system):
    system.start("ledger")
    system.cli("health", "ledger")
    assert "no living worker for route" in system.cli("health", "route", expect=1).stderr


def test_the_image_is_not_root_and_copies_what_the_wheel_needs():
    dockerfile = (DEPLOY / "Dockerfile").read_text()
    assert re.findall(r"^USER (\S+)", dockerfile, re.M) == ["10001"]
    copies = re.findall(r"^COPY ([^-].*) \S+$", dockerfile, re.M)
    copied = {name for names in copies for name in names.split()}
    let_in = re.findall(r"^!(.*)", (DEPLOY / "Dockerfile.dockerignore").read_text(), re.M)
    assert copied == set(let_in) >= {path.parent.name for path in ROOT.glob("*/py.typed")}
    assert all((ROOT / name).exists() for name in copied)


@pytest.mark.parametrize("path", sorted(DEPLOY.glob("systemd/*")), ids=lambda path: path.name)
def test_each_unit_restarts_a_real_command_as_its_own_user(path):
    unit = configparser.ConfigParser(strict=False, interpolation=None)
    unit.read(path)
    service = unit["Service"]
    assert (service["User"], service["Restart"]) == ("shopmesh", "always")
    shopmesh(re.search(r"bin/shopmesh (\w+)", service["ExecStart"])[1], "--help")


def test_each_alert_has_a_runbook():
    for rule in yaml.safe_load((DEPLOY / "alerts.yml").read_text())["groups"][0]["rules"]:
        assert (ROOT / rule["annotations"]["runbook"]).is_file()
