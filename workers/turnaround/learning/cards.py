"""A model's card: when and why it was trained, and how it scored."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from messages.shop import DispatchRule
from workers.turnaround.learning.tuning import LEARNING

Cause = Literal["first", "completions", "schedule", "drift", "request", "unusable"]


class Scores(BaseModel):
    """Mean errors in working hours on the latest jobs, of which the candidate had seen none."""

    model_config = ConfigDict(frozen=True)

    jobs: int
    error_hours: float
    forecast_error_hours: float
    current_error_hours: float | None = None

    @property
    def wins(self) -> bool:
        rivals = (self.forecast_error_hours, self.current_error_hours)
        return self.error_hours < LEARNING.winning_share * min(r for r in rivals if r is not None)


class Card(BaseModel):
    model_config = ConfigDict(frozen=True)

    id: str = Field(pattern=r"^v[0-9]+$")
    trained_at: datetime = Field(description="The time of the latest event that it learned from.")
    cause: Cause
    jobs: int = Field(description="How many it learned from.")
    promoted: bool
    scores: Scores
    pace: float = Field(description="Steps take so many times as long as the profile says.")
    dispatch: DispatchRule = Field(description="The rule that the shop seems to follow.")
    seconds: float = Field(description="How long the training took.")

    @property
    def number(self) -> int:
        return int(self.id[1:])
