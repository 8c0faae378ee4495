"""Cursors into a stream, and waiting for what follows them without holding a thread."""

import asyncio
import time
from collections.abc import Callable
from typing import Annotated, TypeVar

from fastapi import Query
from starlette.concurrency import run_in_threadpool

T = TypeVar("T")

ENTRY_ID = r"[0-9]{1,19}-[0-9]{1,19}"
Cursor = Annotated[str | None, Query(pattern=f"^{ENTRY_ID}$")]

_POLL_SECONDS = 0.1


async def poll(read: Callable[[], T], seconds: float) -> T:
    """Reads until it finds something or the time is up. Returns the last result."""
    deadline = time.monotonic() + seconds
    while not (found := await run_in_threadpool(read)) and time.monotonic() < deadline:
        await asyncio.sleep(_POLL_SECONDS)
    return found
