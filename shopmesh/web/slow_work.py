"""Runs the requests that simulate or plot in turn, so that no number of them holds up the pages."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")

_THREAD = ThreadPoolExecutor(1)


async def in_turn(work: Callable[[], T]) -> T:
    """Have `work` import its heavy libraries itself, so that the server starts without them."""
    return await asyncio.wrap_future(start_in_turn(work))


def start_in_turn(work: Callable[[], T]) -> Future[T]:
    return _THREAD.submit(work)
