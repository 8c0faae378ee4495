"""Keeps one shop's model up to date. Workers, backtests and closed-loop trials all run this."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from messages.shop import ShopProfile
from shopsim.arrays import Floats
from shopsim.calendars import Calendar, calendar_of, make_calendar, to_minutes, to_time
from shopsim.shop import Shop
from workers.ledger.records.job import JobRecord
from workers.turnaround.floor.history import History
from workers.turnaround.floor.rows import rows_of
from workers.turnaround.habits.contact import Contact
from workers.turnaround.habits.reading import read_by_habits
from workers.turnaround.learning.accuracy import recalibrate, with_outcomes
from workers.turnaround.learning.cards import Card, Cause
from workers.turnaround.learning.journal import JournalEntry
from workers.turnaround.learning.schedule import LearningProgress, Schedule
from workers.turnaround.learning.training import train
from workers.turnaround.learning.tuning import LEARNING
from workers.turnaround.model.calibration import Calibration
from workers.turnaround.model.features import Describer
from workers.turnaround.model.model import Model
from workers.turnaround.model.speeds import Speeds, planned_shop
from workers.turnaround.model.tuning import MODEL


@dataclass
class Learner:
    """A shop's model and journal. Times are clock minutes; history after `now` is never read."""

    profile: ShopProfile | None
    schedule: Schedule = field(default_factory=Schedule)
    model: Model | None = None
    card: Card | None = None  # the model's
    calibration: Calibration | None = None  # from the journal; None: the model's own
    journal: list[JournalEntry] = field(default_factory=list)
    progress: LearningProgress = field(default_factory=LearningProgress)
    trainings: int = 0
    # With no profile, what counts as working time.
    opening_hours: Calendar = field(default_factory=make_calendar)
    _describers: dict[str, Describer] = field(default_factory=dict, init=False)

    @property
    def planned(self) -> Shop | None:
        return planned_shop(self.profile) if self.profile else None

    @property
    def calendar(self) -> Calendar:
        return calendar_of(self.profile) if self.profile else self.opening_hours

    def update(
        self, records: Sequence[JobRecord], now: datetime, contact: Contact | None = None
    ) -> Card | None:
        """Does what is due, given all of the shop's records. Returns the card of any training."""
        finished, moment = sum(record.is_finished for record in records), to_minutes(now)
        if not self.schedule.is_due(self.progress, finished, moment):
            return None
        history = History.of([row for r in records for row in rows_of(r)], self.planned)
        history, moment = self.read(history, moment, contact or Contact())
        self.review(history, moment, finished)
        cause = self.schedule.cause(self.progress, finished, moment)
        return self.train(history, moment, finished, cause) if cause else None

    def read(self, history: History, now: float, contact: Contact) -> tuple[History, float]:
        """The history by the shop's habits, and the time up to which it can be learned from."""
        if self.profile is None:
            return history, now
        shop = (self.model or Model()).shop(self.profile)
        history = read_by_habits(shop, history.at(now, None), contact, now)
        return history, history.complete_until(shop.calendar, now)

    def review(
        self, history: History, now: float, finished: int, most: int = LEARNING.journal_jobs
    ) -> list[JournalEntry]:
        """Notes the forecasts of the jobs that have come since the last review, and returns them.

        Then it notes what has finished, and calibrates the promises again.
        """
        arrivals = history.jobs.arrival[history.jobs.since == history.jobs.arrival]
        since = self.progress.reviewed_until
        first, after_last = arrivals.searchsorted([-np.inf if since is None else since, now])
        new = self.forecast(history, np.unique(arrivals[first:after_last][-most:]))
        self.journal = with_outcomes([*self.journal, *new][-LEARNING.journal_jobs :], history, now)
        self.progress.reviewed_until, self.progress.reviewed_jobs = max(now, since or now), finished
        self._calibrate(now)
        return new

    def forecast(self, history: History, instants: Floats) -> list[JournalEntry]:
        """Journal entries for the jobs that arrived at these times, by the current model."""
        model = self.model or (Model() if self.profile else None)
        if model is None or not len(instants):
            return []
        jobs, features = self.describer(model.speeds).arrivals(history, instants.tolist())
        estimates, calibration = model.estimate(features), self.calibration or model.calibration
        arrival = history.jobs.arrival[jobs]
        centre, width, cushion, _, *leads = estimates
        times = estimates.completions(calibration, self.calendar, arrival)
        columns = np.column_stack([arrival, *times, centre, width, cushion])
        model_id = self.card.id if self.card else None
        return [
            JournalEntry._make((history.ids[row], model_id, *values, None, *lead_times))
            for row, values, *lead_times in zip(
                *(part.tolist() for part in (history.jobs.row[jobs], columns, *leads)), strict=True
            )
        ]

    def train(self, history: History, now: float, finished: int, cause: Cause) -> Card | None:
        """Trains a candidate, which takes over if it wins. Returns its card; None: too few jobs."""
        began = time.monotonic()
        trained_at = to_minutes(self.card.trained_at) if self.card else -np.inf
        candidate = train(self.profile, history, now, self.model, trained_at, self.describer)
        self.progress.note_training(now, finished)
        if candidate is None:
            return None
        self.trainings += 1
        speeds = candidate.speeds or Speeds(dispatch="fifo")
        card = Card(
            id=f"v{self.trainings}",
            trained_at=to_time(now),
            cause=cause,
            jobs=candidate.jobs,
            promoted=candidate.model is not None,
            scores=candidate.scores,
            pace=speeds.pace,
            dispatch=speeds.dispatch,
            seconds=round(time.monotonic() - began, 2),
        )
        if candidate.model:
            if self.model is None or _differ(self.model, candidate.model):
                self.progress.comparable_from = now
            self.model, self.card = candidate.model, card
            self._calibrate(now)
        in_use = _key(self.model.speeds if self.model else None)
        self._describers = {key: d for key, d in self._describers.items() if key == in_use}
        return card

    def describer(self, speeds: Speeds | None) -> Describer:
        if _key(speeds) not in self._describers:
            self._describers[_key(speeds)] = Describer(self.planned, speeds, self.calendar)
        return self._describers[_key(speeds)]

    def _calibrate(self, now: float) -> None:
        since, is_learned = self.progress.comparable_from or -np.inf, self.model is not None
        entries = [e for e in self.journal if e.arrival >= since and bool(e.model) == is_learned]
        self.calibration, self.progress.drifting = recalibrate(
            entries, self.model, self.calendar, now
        )


def _differ(old: Model, new: Model) -> bool:
    """Whether the old model's errors say little about the new one's."""
    widths = old.width.baseline, new.width.baseline
    if max(widths) >= LEARNING.other_width * min(widths):
        return True
    if old.speeds is None or new.speeds is None:
        return False
    same_pace = math.isclose(old.speeds.pace, new.speeds.pace, rel_tol=MODEL.change_of_pace)
    return not same_pace or old.speeds.dispatch != new.speeds.dispatch


def _key(speeds: Speeds | None) -> str:
    return speeds.model_dump_json() if speeds else ""
