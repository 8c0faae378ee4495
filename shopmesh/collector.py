"""Keeps the garbage collector out of the way of work on many jobs at once."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """For work that makes millions of objects and no cycles: looking for them doubles its time."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        # Counts them all as old at no cost, or the next collection would go through each.
        gc.freeze()
        gc.unfreeze()
        if was_running:
            gc.enable()
