"""Runs `shopmesh up` as a child, on a folder of its own, for the demo, tests and benchmarks."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from messages.errors import UnavailableError
from shopmesh.server.children import start_tethered, stop
from shopmesh.server.finding import find_database
from workers.runtime.database import Database
from workers.runtime.settings import ENVIRONMENT_PREFIX, Settings

READY = "shopmesh ready"
_GRACE_SECONDS = 40
_LOG_LINES_SHOWN = 10


@dataclass(frozen=True)
class Launched:
    """A running `up`. `lines` is what it printed when ready, and `log` its standard error."""

    process: subprocess.Popen[bytes]
    db: Database
    lines: list[str]
    log: Path


@contextmanager
def launch_up(folder: Path, **flags: Any) -> Iterator[Launched]:
    """Starts `up` with `flags` as its settings, and none from the caller's environment."""
    folder.mkdir(parents=True, exist_ok=True)
    flags.setdefault("data", folder)
    flags.setdefault("web_port", 0)
    environment = {k: v for k, v in os.environ.items() if not k.startswith(ENVIRONMENT_PREFIX)}
    environment |= {f"{ENVIRONMENT_PREFIX}{k.upper()}": str(v) for k, v in flags.items()}
    log = folder / "up.log"
    with log.open("ab") as errors:
        process = start_tethered(["up"], environment, stdout=subprocess.PIPE, stderr=errors)
    assert process.stdout is not None
    try:
        # `up` announces itself in one write.
        lines = os.read(process.stdout.fileno(), 2**16).decode().splitlines()
        if lines[:1] != [READY]:
            tail = log.read_text(errors="replace").splitlines()[-_LOG_LINES_SHOWN:]
            raise UnavailableError("\n".join(["shopmesh did not start:", *tail]))
        db = find_database(Settings.model_construct(**flags))
        with db.redis:
            yield Launched(process, db, lines[1:], log)
    finally:
        stop([process], grace_seconds=_GRACE_SECONDS)
        process.stdout.close()
