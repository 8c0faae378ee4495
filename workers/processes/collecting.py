"""Keeps Python's garbage collector out of a worker's way."""

import gc

_OBJECTS_BETWEEN_COLLECTIONS = 500_000


def collect_seldom() -> None:
    """Work makes many objects and few cycles, and all that is loaded by now stays for good."""
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
