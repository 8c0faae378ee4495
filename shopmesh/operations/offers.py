"""What a quote says. It imports nothing heavy."""

from datetime import datetime

from pydantic import BaseModel, Field


class Offer(BaseModel):
    """With a `reason`, the shop cannot or may not make the job, and the rest is null."""

    shop: str
    expected: datetime | None = Field(None, description="The median delivery time.")
    promised: datetime | None = Field(None, description="The delivery time met 9 times in 10.")
    on_time_chance: float | None = Field(None, description="Null for a job with no due time.")
    profit: float | None = None
    model: str | None = Field(None, description="Null: the simulated forecast.")
    why: str | None = Field(None, description="Where the hours until `expected` go, in words.")
    reason: str | None = None
    warning: str | None = None


class Quote(BaseModel):
    job: str
    time: datetime = Field(description="The job is taken to reach the shop then.")
    due: datetime | None
    offers: list[Offer] = Field(description="The earliest promise first.")
