"""A design that was submitted to the workers."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel

from workers.cells.request.request import Options
from workers.cells.result.result import Goal, LayoutScores, Result
from workers.cells.search.progress import DesignProgress

State = Literal["queued", "running", "finished", "cancelled", "failed"]


class DesignJob(BaseModel):
    """Small enough to list many. Its jobs, its checkpoint and its result are stored apart."""

    id: str
    shop: str
    submitted: datetime
    options: Options
    jobs: int
    progress: DesignProgress
    state: State = "queued"
    ended: datetime | None = None
    simulations: int = 0
    cancel_asked: bool = False
    attempts: dict[int, int] = {}  # by open chunk, how often a worker has begun it
    error: str | None = None
    applied: int | None = None  # the number of the design that was last applied

    @property
    def has_ended(self) -> bool:
        return self.ended is not None


class FrontPoint(LayoutScores):
    cells: tuple[tuple[str, ...], ...]


class DesignStatus(BaseModel):
    job: DesignJob
    goal: Goal
    front: tuple[FrontPoint, ...]  # by rising moves; unchecked until there is a result
    result: Result | None
