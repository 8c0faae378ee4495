"""What a what-if found."""

from datetime import date, datetime

from pydantic import BaseModel, Field

Interval = tuple[float, float]


class Intervals(BaseModel):
    """The 95 % interval of each mean in an `Outcome`."""

    late: Interval
    turnaround_minutes: Interval
    cost: Interval
    mean_utilisation: Interval
    utilisation: dict[str, Interval]


class Outcome(BaseModel):
    """Means over the runs."""

    late: float
    turnaround_minutes: float = Field(description="Of the average job, by the clock.")
    cost: float = Field(description="Busy machine hours, the steps' own costs, and freight.")
    mean_utilisation: float = Field(description="Over the machines.")
    utilisation: dict[str, float] = Field(description="By machine: its share of the open time.")
    intervals: Intervals


class HeldForecast(BaseModel):
    """The open jobs and reserved orders, forecast from where they stand."""

    late: float = Field(description="The sum of their chances of being late.")
    mean_minutes_left: float = Field(description="From now until the average one is expected.")
    last_expected: datetime


class HeldWork(BaseModel):
    jobs: int
    now: datetime
    current: HeldForecast
    changed: HeldForecast


class WhatIfResult(BaseModel):
    jobs: int = Field(description="The recorded jobs that were played.")
    first_day: date
    last_day: date
    runs: int = Field(description="1 if neither profile leaves anything to chance.")
    current: Outcome
    changed: Outcome
    difference: Outcome = Field(description="Changed less current, run by run.")
    held: HeldWork | None = Field(None, description="Null if the shop holds no work.")
    warnings: list[str] = Field([], description="Why the figures may mislead.")
