"""Quotes that pages have asked for. A page does not wait for one: it looks again."""

import asyncio
import time
from collections import OrderedDict
from collections.abc import Callable
from typing import NamedTuple

from shopmesh.operations.offers import Quote
from shopmesh.web.slow_work import in_turn

_WAIT_SECONDS = 0.15
# Longer than a quote takes. A page that is opened again later gets a new one.
_KEPT_SECONDS = 60
_MOST_KEPT = 50


class _Asked(NamedTuple):
    task: "asyncio.Task[Quote]"
    seconds: float


_ASKED: OrderedDict[str, _Asked] = OrderedDict()


async def quote_if_ready(name: str, work: Callable[[], Quote]) -> Quote | None:
    """Starts the work unless it was asked for under this name. Raises what the work raised."""
    asked = _ASKED.pop(name, None)
    if asked is None or (asked.task.done() and time.monotonic() - asked.seconds > _KEPT_SECONDS):
        asked = _Asked(asyncio.ensure_future(in_turn(work)), 0)
    # A quote is as old as the last look at which it was not ready.
    _ASKED[name] = asked if asked.task.done() else asked._replace(seconds=time.monotonic())
    while len(_ASKED) > _MOST_KEPT:
        _ASKED.popitem(last=False)[1].task.cancel()
    await asyncio.wait([asked.task], timeout=_WAIT_SECONDS)
    return asked.task.result() if asked.task.done() and not asked.task.cancelled() else None
