"""Tells how far a long loop has come."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

from shopmesh.files.options import Progress

_Item = TypeVar("_Item")
_ITEMS_BETWEEN_CALLS = 5_000


def tracked(items: Sequence[_Item], stage: str, progress: Progress | None) -> Iterator[_Item]:
    for done in range(0, len(items), _ITEMS_BETWEEN_CALLS):
        if progress:
            progress(stage, done / len(items))
        yield from items[done : done + _ITEMS_BETWEEN_CALLS]
