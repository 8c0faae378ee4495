"""Real Redis servers for tests. SHOPMESH_TEST_SERVER names a binary other than Valkey's."""

import os
import subprocess
import time
from contextlib import suppress

from redis import RedisError

from messages.connection import connect
from shopmesh.server.embedded import free_port, valkey_binary

BINARY = os.environ.get("SHOPMESH_TEST_SERVER") or valkey_binary()


def eventually(check, seconds=120):
    """Waits until `check` returns something true, and returns that."""
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
    return result


class RedisServer:
    def __init__(self, folder, *options, binary=BINARY, configuration=None):
        folder.mkdir(parents=True, exist_ok=True)
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self._folder = folder
        self._program = [binary, configuration] if configuration else [binary, "--save", ""]
        self.options = ["--bind", "127.0.0.1", "--port", self.port, *options]

    def start(self):
        command = [*self._program, *map(str, self.options)]
        self.process = subprocess.Popen(command, cwd=self._folder, stdout=subprocess.DEVNULL)
        eventually(self._answers)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def _answers(self):
        assert self.process.poll() is None, "the server stopped"
        with suppress(RedisError), connect(self.url) as redis:
            return redis.ping()
