"""Child processes that are started again when they die, and that end when their parent does."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import IO

import structlog

_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.1, 5.0
_HEALTHY_AFTER_SECONDS = 10

log = structlog.get_logger()


class Child:
    def __init__(self, name: str, start: Callable[[], subprocess.Popen[bytes]]) -> None:
        self.name, self._start = name, start
        self.failures = 0  # exits of its own, as opposed to a signal
        self._pause_seconds = _FIRST_PAUSE_SECONDS
        self._restart_time: float | None = None
        self.process = start()
        self._start_time = time.monotonic()

    def keep_alive(self) -> None:
        """Restarts a dead child without blocking, after longer pauses if it keeps dying."""
        now = time.monotonic()
        if self._restart_time is None and (code := self.process.poll()) is not None:
            log.warning("process_died", process=self.name, pid=self.process.pid, code=code)
            self.failures += code >= 0
            healthy = now - self._start_time > _HEALTHY_AFTER_SECONDS
            pause = _FIRST_PAUSE_SECONDS if healthy else self._pause_seconds * 2
            self._pause_seconds = min(pause, _LONGEST_PAUSE_SECONDS)
            self._restart_time = now + self._pause_seconds
        if self._restart_time is not None and now >= self._restart_time:
            _close_tether(self.process)
            self.process, self._start_time, self._restart_time = self._start(), now, None
            log.info("process_restarted", process=self.name, pid=self.process.pid)


def stop(processes: Sequence[subprocess.Popen[bytes]], *, grace_seconds: float) -> None:
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + grace_seconds
    for process in processes:
        with suppress(subprocess.TimeoutExpired):
            process.wait(max(0, deadline - time.monotonic()))
        process.kill()
        process.wait()
        _close_tether(process)


def start_tethered(
    words: Sequence[str],
    environment: Mapping[str, str],
    *,
    pass_fds: Sequence[int] = (),
    stdout: int | IO[bytes] | None = None,
    stderr: int | IO[bytes] | None = None,
) -> subprocess.Popen[bytes]:
    """Runs a shopmesh command that holds a pipe to this process, and ends when the pipe does."""
    return subprocess.Popen(
        # -P: a folder named `workers` or `messages` where the user stands must not shadow ours.
        [sys.executable, "-P", "-m", "shopmesh", *words, "--tethered"],
        env=environment,
        stdin=subprocess.PIPE,
        stdout=stdout,
        stderr=stderr,
        pass_fds=pass_fds,
        # Ctrl-C then reaches the parent alone, which stops its children in order.
        process_group=0,
    )


def when_parent_ends(act: Callable[[], object]) -> None:
    """In a process made by `start_tethered`: calls `act` once the parent has ended."""

    def watch() -> None:
        while os.read(0, 1):
            pass
        act()

    threading.Thread(target=watch, daemon=True).start()


def _close_tether(process: subprocess.Popen[bytes]) -> None:
    if process.stdin is not None:
        process.stdin.close()
