"""When a shop's forecasts are reviewed, and when it gets a new model. It goes by events alone."""

from dataclasses import dataclass

from pydantic import BaseModel, Field

from workers.turnaround.learning.cards import Cause
from workers.turnaround.learning.tuning import LEARNING


class LearningProgress(BaseModel):
    """When a shop was last reviewed and trained, in clock minutes and in jobs ever finished."""

    reviewed_until: float | None = None
    reviewed_jobs: int = 0
    trained_at: float | None = Field(None, description="The latest attempt, won or lost.")
    trained_jobs: int = 0
    drifting: bool = False
    comparable_from: float | None = Field(
        None, description="Earlier errors were of an unlike model."
    )

    def note_training(self, now: float, finished: int) -> None:
        self.trained_at, self.trained_jobs, self.drifting = now, finished, False


@dataclass(frozen=True)
class Schedule:
    """Retrains after so many jobs or hours. 0 turns one off; with both 0, only a request trains."""

    retrain_jobs: int = 100
    retrain_hours: float = 24

    def is_due(self, progress: LearningProgress, finished: int, now: float) -> bool:
        """Whether a review or a training is due."""
        if not (self.retrain_jobs or self.retrain_hours) and progress.trained_at is None:
            return False
        unreviewed = finished - progress.reviewed_jobs
        return unreviewed >= LEARNING.review_jobs or bool(self.cause(progress, finished, now))

    def cause(self, progress: LearningProgress, finished: int, now: float) -> Cause | None:
        """Why a model should be trained now, if it should."""
        new, most = finished - progress.trained_jobs, self.retrain_jobs
        if new <= 0 or not (most or self.retrain_hours):
            return None
        if progress.trained_at is None:
            return "first" if finished >= LEARNING.first_jobs else None
        grown = max(LEARNING.review_jobs, LEARNING.growth * progress.trained_jobs)
        if most and new >= min(most, grown):
            return "completions"
        if progress.drifting and new >= max(LEARNING.first_jobs, LEARNING.drift_share * most):
            return "drift"
        if self.retrain_hours and now - progress.trained_at >= 60 * self.retrain_hours:
            return "schedule"
        return None
