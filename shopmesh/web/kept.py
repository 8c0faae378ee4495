"""Keeps plans and books between requests, so that no page waits long for them."""

import asyncio
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache, partial
from typing import Generic, NamedTuple, TypeVar

import structlog

from messages.shop import ShopProfile
from shopmesh.operations.floor.plan import ShopPlan, make_plan, plan_mark
from shopmesh.operations.result_books import Bookkeeper, Books, books_mark
from shopmesh.web.slow_work import start_in_turn
from workers.runtime.database import Database

T = TypeVar("T")

_PATIENCE_SECONDS = 0.12
# What is slow to make takes at most a quarter of the time, however many pages ask for it.
_REST_PER_SECOND, _LONGEST_REST_SECONDS = 3, 30

log = structlog.get_logger()


class Recent(NamedTuple, Generic[T]):
    """`value` is None until the first has been made, and after a failure."""

    value: T | None = None
    is_current: bool = False
    has_failed: bool = False


class Kept(Generic[T]):
    """One value, made again in the background when its mark changes."""

    def __init__(self, start: Callable[[Callable[[], None]], Future[None]]) -> None:
        self._start, self._lock = start, threading.Lock()
        self._making: Future[None] | None = None
        self._made: tuple[object, Recent[T]] = None, Recent()
        self._last_seconds = self._rest_until = 0.0
        self._is_slow = False

    def recent(self, mark: object, make: Callable[[], T]) -> Recent[T]:
        """The value for this mark if it comes at once, and else the one before."""
        with self._lock:
            is_free = self._making is None or self._making.done()
            if mark != self._made[0] and is_free and time.monotonic() >= self._rest_until:
                self._making = self._start(partial(self._make, mark, make))
        if mark != self._made[0] and self._making and not self._is_slow:
            wait([self._making], _PATIENCE_SECONDS)
        made_for, found = self._made
        return found._replace(is_current=made_for == mark)

    def _make(self, mark: object, make: Callable[[], T]) -> None:
        began = time.thread_time()
        try:
            self._made = mark, Recent(make())
        except Exception as error:
            log.error("view_failed", exc_info=error)
            self._made = mark, Recent(has_failed=True)
        seconds = time.thread_time() - began
        # The lesser of two, since the first loads libraries or reads everything.
        usual, self._last_seconds = min(seconds, self._last_seconds), seconds
        self._is_slow = usual > _PATIENCE_SECONDS
        rest = min(_REST_PER_SECOND * usual, _LONGEST_REST_SECONDS) * self._is_slow
        self._rest_until = time.monotonic() + rest


class _Views:
    def __init__(self, db: Database) -> None:
        self.plans = defaultdict[str, Kept[ShopPlan]](lambda: Kept(start_in_turn))
        # A thread of their own, since the first reading of the books would hold up quotes.
        self.books_thread = ThreadPoolExecutor(1)
        self.read_books = partial(Bookkeeper().read, db)
        self.books = Kept[Books](self.books_thread.submit)


_views = cache(_Views)


def recent_plan(db: Database, profile: ShopProfile) -> Recent[ShopPlan]:
    mark = plan_mark(db, profile.id), profile
    return _views(db).plans[profile.id].recent(mark, partial(make_plan, db, profile))


def recent_books(db: Database) -> Recent[Books]:
    views = _views(db)
    return views.books.recent(books_mark(db), views.read_books)


async def current_books(db: Database) -> Books:
    views = _views(db)
    return await asyncio.wrap_future(views.books_thread.submit(views.read_books))
