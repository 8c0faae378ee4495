"""Recent forecasts and what came of them. It imports no numpy, so that the ledger can read it."""

from collections.abc import Sequence
from typing import NamedTuple

from pydantic import BaseModel, Field


class JournalEntry(NamedTuple):
    """One job's forecast at its arrival, in clock minutes, with the parts of its `Estimates`."""

    job: str
    model: str | None  # None: the bare forecast
    arrival: float
    expected: float
    promised: float
    centre: float
    width: float
    cushion: float
    completed: float | None = None
    idle: float = 0
    lead: float = 0
    last_lead: float = 0


class Accuracy(BaseModel):
    """How the forecasts for the latest jobs turned out."""

    jobs: int = Field(0, description="Of those, the finished ones.")
    error_hours: float | None = Field(None, description="Their mean error, in working hours.")
    promises: int = Field(0, description="Those whose promised time has come.")
    promises_kept: float | None = Field(None, description="A share; the aim is 0.9.")


def promises(entries: Sequence[JournalEntry], now: float) -> list[bool]:
    """Whether each promise whose time has come was kept.

    A job that finished early waits for that time too, or the kept ones would be counted first.
    """
    return [
        entry.completed is not None and entry.completed <= entry.promised
        for entry in entries
        if entry.promised <= now
    ]
