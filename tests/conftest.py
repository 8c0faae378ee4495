import os
import uuid
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

from tests.servers import RedisServer
from tests.system import System
from workers.runtime.database import Database
from workers.runtime.settings import Settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

for name in [name for name in os.environ if name.startswith("SHOPMESH_")]:
    del os.environ[name]
for library in ("OMP", "OPENBLAS"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def redis_url(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis")) as server:
        yield server.url


@pytest.fixture(scope="session")
def open_db(redis_url, tmp_path_factory):
    """Opens an empty system on the shared server, with these settings."""
    opened = []

    def open_db(**flags):
        defaults = {"redis_url": redis_url, "prefix": f"t{uuid.uuid4().hex[:8]}"}
        defaults |= {"batch_size": 0, "batch_seconds": 0, "web_port": 0}
        defaults["data"] = tmp_path_factory.mktemp("data")
        opened.append(Database.open(Settings.load(**defaults | flags)))
        return opened[-1]

    yield open_db
    for db in opened:
        db.redis.close()


@pytest.fixture
def db(open_db):
    return open_db()


@pytest.fixture(scope="module")
def running(request, open_db):
    """One system for a whole test module, with the roles that the module lists in `WORKERS`."""
    with System(open_db()) as system:
        system.start(*request.module.WORKERS)
        yield system


@pytest.fixture
def system(request):
    """An empty system, but for the profiles in the module's `SHOPS`.

    Where the module lists `WORKERS` they are running. Elsewhere the test calls `system.start`.
    """
    with ExitStack() as stack:
        if hasattr(request.module, "WORKERS"):
            system = request.getfixturevalue("running")
            system.reset()
        else:
            system = stack.enter_context(System(request.getfixturevalue("db")))
        if shops := getattr(request.module, "SHOPS", ()):
            system.add_shops(*shops)
        yield system
