"""What Redis holds of a shop's training, besides the models and their cards."""

from typing import Literal

from pydantic import BaseModel, Field

from workers.turnaround.learning.cards import Card
from workers.turnaround.learning.schedule import LearningProgress


class Accuracy(BaseModel):
    """How the forecasts for the latest jobs turned out."""

    jobs: int = Field(0, description="Of those, the finished ones.")
    error_hours: float | None = Field(None, description="Their mean error, in working hours.")
    promises: int = Field(0, description="Those whose promised time has come.")
    promises_kept: float | None = Field(None, description="A share; the aim is 0.9.")


class TrainingState(BaseModel):
    progress: LearningProgress = Field(default_factory=LearningProgress)
    trainings: int = 0
    accuracy: Accuracy = Field(default_factory=Accuracy)


class TrainingRequest(BaseModel):
    """A training that is owed whatever the schedule says."""

    cause: Literal["request", "unusable"] = "request"
    paper: bool = Field(False, description="Fit the published network too.")
    number: int = Field(0, description="Counts a shop's requests, so that one can be waited for.")


class Answer(BaseModel):
    """What came of the requests up to `number`."""

    number: int
    card: Card | None = None
    detail: str = Field("", description="Why there is no card.")
