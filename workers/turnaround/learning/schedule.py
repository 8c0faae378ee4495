"""When a shop's forecasts are reviewed, and when it gets a new model. It goes by events alone."""

from dataclasses import dataclass

from pydantic import BaseModel, Field

from workers.turnaround.learning.cards import Cause

FIRST_JOBS = 20
REVIEW_JOBS = 10
_GROWTH = 0.5  # a young history is learned again when it has grown by this share
_DRIFT_SHARE = 0.3  # of `retrain_jobs`, which must finish between two trainings for drift


class LearningProgress(BaseModel):
    """Times are clock minutes, and counts are of jobs ever finished."""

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
    """With 0, that reason never applies. With both 0, all waits for a training on request."""

    retrain_jobs: int = 100
    retrain_hours: float = 24

    def is_due(self, progress: LearningProgress, finished: int, now: float) -> bool:
        """Whether a review is, or a training."""
        if not (self.retrain_jobs or self.retrain_hours) and progress.trained_at is None:
            return False
        unreviewed = finished - progress.reviewed_jobs
        return unreviewed >= REVIEW_JOBS or bool(self.cause(progress, finished, now))

    def cause(self, progress: LearningProgress, finished: int, now: float) -> Cause | None:
        """Why a model should be trained now, if it should."""
        new, most = finished - progress.trained_jobs, self.retrain_jobs
        if new <= 0 or not (most or self.retrain_hours):
            return None
        if progress.trained_at is None:
            return "first" if finished >= FIRST_JOBS else None
        if most and new >= min(most, max(REVIEW_JOBS, _GROWTH * progress.trained_jobs)):
            return "completions"
        if progress.drifting and new >= max(FIRST_JOBS, _DRIFT_SHARE * most):
            return "drift"
        if self.retrain_hours and now - progress.trained_at >= 60 * self.retrain_hours:
            return "schedule"
        return None
