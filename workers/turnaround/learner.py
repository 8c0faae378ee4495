"""Keeps one shop's model up to date. Workers, backtests and closed-loop trials all run this."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from messages.shop import ShopProfile
from shopsim.arrays import Flags, Floats
from shopsim.calendars import Calendar, calendar_of, make_calendar, to_minutes, to_time
from shopsim.shop import Shop
from workers.ledger.job_record import JobRecord
from workers.turnaround.calibration import PROMISE, Calibration, margins
from workers.turnaround.cards import Card, Cause
from workers.turnaround.features import Describer
from workers.turnaround.history import History
from workers.turnaround.journal import KEPT_ENTRIES, Entry, promises
from workers.turnaround.model import Model
from workers.turnaround.rows import rows_of
from workers.turnaround.schedule import Progress, Schedule
from workers.turnaround.speeds import Speeds, planned_shop
from workers.turnaround.state import Accuracy
from workers.turnaround.training import train

_FEWEST_ERRORS = 60
# Each promise broken beyond one in ten raises the aim by this much, and each too few lowers it.
_FEEDBACK = 1 / 250
_LOWEST_AIM, _HIGHEST_AIM = 0.75, 0.99
_DRIFT_JOBS = 100
_DRIFT_WIDTHS = 1.0


@dataclass
class Learner:
    """Times are clock minutes. A history may go on after `now`: no part of that is looked at."""

    profile: ShopProfile | None
    schedule: Schedule = field(default_factory=Schedule)
    model: Model | None = None
    card: Card | None = None  # the model's
    calibration: Calibration | None = None  # from the journal; None: the model's own
    journal: list[Entry] = field(default_factory=list)
    progress: Progress = field(default_factory=Progress)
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

    def update(self, records: Sequence[JobRecord], now: datetime) -> Card | None:
        """Does what is due, given all of the shop's records. Returns the card of any training."""
        finished, moment = sum(record.is_finished for record in records), to_minutes(now)
        if not self.schedule.is_due(self.progress, finished, moment):
            return None
        history = History.of([row for r in records for row in rows_of(r)], self.planned)
        self.review(history, moment, finished)
        cause = self.schedule.cause(self.progress, finished, moment)
        return self.train(history, moment, finished, cause) if cause else None

    def accuracy(self) -> Accuracy:
        calendar = self.calendar
        done = np.array(
            [(e.expected, e.completed) for e in self.journal if e.completed is not None]
        )
        kept = promises(self.journal, self.progress.reviewed_until or 0)
        return Accuracy(
            jobs=len(done),
            error_hours=round(np.abs(np.diff(calendar.working(done))).mean() / 60, 3)
            if len(done)
            else None,
            promises=len(kept),
            promises_kept=round(sum(kept) / len(kept), 3) if kept else None,
        )

    def review(
        self, history: History, now: float, finished: int, most: int = KEPT_ENTRIES
    ) -> list[Entry]:
        """Notes the forecasts of the jobs that have come since the last review, and returns them.

        Then it notes what has finished, and calibrates the promises again.
        """
        arrivals = history.jobs.arrival[history.jobs.since == history.jobs.arrival]
        since = self.progress.reviewed_until
        first, after_last = arrivals.searchsorted([-np.inf if since is None else since, now])
        new = self.forecast(history, np.unique(arrivals[first:after_last][-most:]))
        self.journal = _with_outcomes([*self.journal, *new][-KEPT_ENTRIES:], history, now)
        self.progress.reviewed_until, self.progress.reviewed_jobs = max(now, since or now), finished
        self._calibrate(now)
        return new

    def forecast(self, history: History, instants: Floats) -> list[Entry]:
        """For the jobs that arrived at these times, by the model as it is now."""
        model = self.model or (Model() if self.profile else None)
        if model is None or not len(instants):
            return []
        jobs, features = self.describer(model.speeds).arrivals(history, instants.tolist())
        estimates, calibration = model.estimate(features), self.calibration or model.calibration
        calendar, arrival = self.calendar, history.jobs.arrival[jobs]
        expected, promised = (
            np.maximum(
                arrival, calendar.clock(calendar.working(arrival) + estimates.minutes(error))
            )
            for error in (calibration.median, calibration.promised)
        )
        columns = np.column_stack(
            [
                arrival,
                expected,
                promised,
                estimates.centre,
                estimates.width,
                np.full(len(jobs), estimates.cushion),
            ]
        )
        model_id = self.card.id if self.card else None
        return [
            Entry(history.ids[row], model_id, *values)
            for row, values in zip(history.jobs.row[jobs].tolist(), columns.tolist(), strict=True)
        ]

    def train(self, history: History, now: float, finished: int, cause: Cause) -> Card | None:
        """A candidate, which takes over if it wins. None with too few finished jobs."""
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
        since = self.progress.comparable_from or -np.inf
        entries = [
            e
            for e in self.journal
            if e.arrival >= since and (e.model is None) == (self.model is None)
        ]
        self.calibration = None
        if sum(e.completed is not None for e in entries) < _FEWEST_ERRORS:
            return
        errors, is_open = self._errors(entries, now)
        kept = promises(entries, now)
        aim = PROMISE + _FEEDBACK * (PROMISE * len(kept) - sum(kept))
        self.calibration = Calibration.of(
            errors, is_open, float(np.clip(aim, _LOWEST_AIM, _HIGHEST_AIM))
        )
        if self.model and self.calibration:
            # The journal is the newer evidence, but one rush of like jobs can fill it.
            self.calibration = self.calibration.averaged(self.model.calibration)
        [lately] = margins(errors[-_DRIFT_JOBS:], is_open[-_DRIFT_JOBS:], np.array([0.5]))
        self.progress.drifting = bool(_DRIFT_WIDTHS < abs(lately) < np.inf)

    def _errors(self, entries: Sequence[Entry], now: float) -> tuple[Floats, Flags]:
        calendar = self.calendar
        arrival, _, _, centre, width, cushion, completed = np.array(
            [e[2:] for e in entries], np.float64
        ).T
        minutes = calendar.working(np.fmin(completed, now)) - calendar.working(arrival)
        return (np.log(np.maximum(minutes, 0) + cushion) - centre) / width, np.isnan(completed)


def _with_outcomes(entries: list[Entry], history: History, now: float) -> list[Entry]:
    """Drops the jobs that were cancelled, revised or forgotten."""
    settled, jobs = [], history.jobs
    for entry in entries:
        if entry.completed is None:
            place = history.place_of_id.get(entry.job)
            if place is None or (jobs.left[place] <= now and not jobs.finished[place]):
                continue
            if jobs.left[place] <= now:
                entry = entry._replace(completed=float(jobs.left[place]))
        settled.append(entry)
    return settled


def _differ(old: Model, new: Model) -> bool:
    """Whether the old model's errors say little about the new one's."""
    if old.speeds is None or new.speeds is None:
        return False
    return (
        old.speeds.dispatch != new.speeds.dispatch
        or abs(np.log(old.speeds.pace / new.speeds.pace)) > 0.1
    )


def _key(speeds: Speeds | None) -> str:
    return speeds.model_dump_json() if speeds else ""
