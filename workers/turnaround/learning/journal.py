"""What was forecast for each recent job as it arrived, and what came of it."""

from collections.abc import Sequence
from typing import NamedTuple

KEPT_ENTRIES = 1_000


class JournalEntry(NamedTuple):
    """Times are clock minutes. `centre`, `width` and `cushion` are those of its `Estimates`."""

    job: str
    model: str | None  # None: the bare forecast
    arrival: float
    expected: float
    promised: float
    centre: float
    width: float
    cushion: float
    completed: float | None = None


def promises(entries: Sequence[JournalEntry], now: float) -> list[bool]:
    """Whether each promise whose time has come was kept.

    A job that finished early waits for that time too, or the kept ones would be counted first.
    """
    return [
        entry.completed is not None and entry.completed <= entry.promised
        for entry in entries
        if entry.promised <= now
    ]
