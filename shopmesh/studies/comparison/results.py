"""What a comparison found."""

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple, Self

from pydantic import BaseModel, Field


class Fate(NamedTuple):
    """What became of an order or a walk-in job."""

    arrival: datetime
    walk_in: bool
    made: bool
    profit: float = 0.0
    late: bool = False
    promise_kept: bool = False


class Score(BaseModel):
    """Walk-in jobs count in the profits and in `late`."""

    on_time_profit: float = Field(description="A late job earns nothing.")
    planned_profit: float = Field(description="What it would be if no job were late.")
    late: int
    late_walk_ins: int
    routed: int
    declined: int
    promises_kept: float | None = Field(description="A share; None if no order was routed.")

    @classmethod
    def of(cls, fates: Iterable[Fate]) -> Self:
        fates = list(fates)
        routed = [fate for fate in fates if fate.made and not fate.walk_in]
        return cls(
            on_time_profit=sum(fate.profit for fate in fates if not fate.late),
            planned_profit=sum(fate.profit for fate in fates),
            late=sum(fate.late for fate in fates),
            late_walk_ins=sum(fate.late and fate.walk_in for fate in fates),
            routed=len(routed),
            declined=sum(not fate.made for fate in fates),
            promises_kept=sum(f.promise_kept for f in routed) / len(routed) if routed else None,
        )


class DeadlineRun(BaseModel):
    deadline: datetime
    working_hours: float
    methods: dict[str, Score]


class LoopResult(BaseModel):
    total: Score
    weeks: list[Score] = Field(description="By the week in which each job arrived.")


class Comparison(BaseModel):
    shops: list[str]
    deadlines: list[DeadlineRun]
    closed_loop: dict[str, LoopResult]
