"""A model's card: when and why it was trained, and how it scored."""

from datetime import datetime
from typing import Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field

from messages.shop import DispatchRule

Cause = Literal["first", "completions", "schedule", "drift", "request", "unusable"]


class Trial(NamedTuple):
    """In working hours: the mean error of the median, and the score of the whole distribution."""

    error_hours: float
    score_hours: float


class Scores(BaseModel):
    """The `Trial` of a candidate, the bare forecast and the current model, on jobs new to them.

    The first release kept only the errors.
    """

    model_config = ConfigDict(frozen=True)

    jobs: int
    error_hours: float
    forecast_error_hours: float
    current_error_hours: float | None = None
    score_hours: float | None = None
    forecast_score_hours: float | None = None
    current_score_hours: float | None = None

    def compared(self) -> tuple[float, float | None, float]:
        """The hours that decided: the candidate's, the current model's and the bare forecast's."""
        if self.score_hours is None or self.forecast_score_hours is None:
            return self.error_hours, self.current_error_hours, self.forecast_error_hours
        return self.score_hours, self.current_score_hours, self.forecast_score_hours

    @classmethod
    def of(cls, jobs: int, own: Trial, bare: Trial, current: Trial | None) -> Self:
        return cls(
            jobs=jobs,
            error_hours=own.error_hours,
            forecast_error_hours=bare.error_hours,
            current_error_hours=current.error_hours if current else None,
            score_hours=own.score_hours,
            forecast_score_hours=bare.score_hours,
            current_score_hours=current.score_hours if current else None,
        )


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
