"""Keeps one shop's model up to date. Workers, backtests and closed-loop trials all run this."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from messages.shop import ShopProfile
from shopsim.arrays import Flags, Floats
from shopsim.calendars import to_minutes, to_time
from shopsim.shop import Shop
from workers.ledger.job_record import JobRecord
from workers.ledger.live_shop import LiveShop
from workers.turnaround.calibration import PROMISE, Calibration, margins
from workers.turnaround.cards import Card, Cause
from workers.turnaround.features import Describer, working_calendar
from workers.turnaround.history import History
from workers.turnaround.journal import KEPT_ENTRIES, Entry, promises
from workers.turnaround.model import Model
from workers.turnaround.outlook import Outlook
from workers.turnaround.rows import rows_of
from workers.turnaround.schedule import Progress, Schedule
from workers.turnaround.speeds import Speeds, planned_shop
from workers.turnaround.state import Accuracy
from workers.turnaround.training import train

C = {"pool": 1000, "gain": 250, "med": 0.5, "few": 60, "lo": 0.8, "hi": 0.99}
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
    _describers: dict[str, Describer] = field(default_factory=dict, init=False)

    @property
    def planned(self) -> Shop | None:
        return planned_shop(self.profile) if self.profile else None

    def update(self, records: Sequence[JobRecord], now: datetime) -> Card | None:
        """Does what is due, given all of the shop's records. Returns the card of any training."""
        finished, moment = sum(record.is_finished for record in records), to_minutes(now)
        if not self.schedule.is_due(self.progress, finished, moment):
            return None
        history = History.of([row for r in records for row in rows_of(r)], self.planned)
        self.review(history, moment, finished)
        cause = self.schedule.cause(self.progress, finished, moment)
        trained = self.train(history, moment, finished, cause) if cause else None
        return trained[0] if trained else None

    def outlook(self, live: LiveShop, records: Sequence[JobRecord], now: datetime) -> Outlook:
        """`records` are the shop's, as for `update`."""
        left = sorted((r for r in records if not r.is_open), key=lambda r: r.last_heard)
        recent = [row for record in left[-Outlook.RECORDS :] for row in rows_of(record)]
        model_id = self.card.id if self.card else None
        return Outlook(live, now, recent, self.model, self.calibration, model_id=model_id)

    def accuracy(self) -> Accuracy:
        calendar = working_calendar(self.planned)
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
        calendar, arrival = working_calendar(self.planned), history.jobs.arrival[jobs]
        expected, promised = (
            np.maximum(
                arrival, calendar.clock(calendar.working(arrival) + estimates.minutes(error))
            )
            for error in (calibration.median, calibration.promised)
        )
        columns = np.column_stack([arrival, expected, promised, estimates.centre, estimates.width])
        model_id = self.card.id if self.card else None
        return [
            Entry(history.ids[row], model_id, *values, estimates.cushion)
            for row, values in zip(history.jobs.row[jobs].tolist(), columns.tolist(), strict=True)
        ]

    def train(
        self, history: History, now: float, finished: int, cause: Cause
    ) -> tuple[Card, Model] | None:
        """A candidate, which takes over if it wins. None with too few finished jobs."""
        began = time.monotonic()
        trained_at = to_minutes(self.card.trained_at) if self.card else -np.inf
        candidate = train(self.profile, history, now, self.model, trained_at, self.describer)
        self.progress.note_training(now, finished)
        if candidate is None:
            return None
        self.trainings += 1
        speeds = candidate.model.speeds or Speeds(dispatch="fifo")
        card = Card(
            id=f"v{self.trainings}",
            trained_at=to_time(now),
            cause=cause,
            jobs=candidate.jobs,
            promoted=candidate.scores.wins,
            scores=candidate.scores,
            pace=speeds.pace,
            dispatch=speeds.dispatch,
            seconds=round(time.monotonic() - began, 2),
        )
        # With no profile there is no forecast to fall back on.
        if card.promoted or (self.model is None and self.profile is None):
            if self.model is None or _differ(self.model, candidate.model):
                self.progress.comparable_from = now
            self.model, self.card = candidate.model, card
            self._calibrate(now)
        in_use = _key(self.model.speeds if self.model else None)
        self._describers = {key: d for key, d in self._describers.items() if key == in_use}
        return card, candidate.model

    def describer(self, speeds: Speeds | None) -> Describer:
        if _key(speeds) not in self._describers:
            self._describers[_key(speeds)] = Describer(self.planned, speeds)
        return self._describers[_key(speeds)]

    def _calibrate(self, now: float) -> None:
        since = self.progress.comparable_from or -np.inf
        entries = [
            e
            for e in self.journal
            if e.arrival >= since and (e.model is None) == (self.model is None)
        ]
        self.calibration = None
        if sum(e.completed is not None for e in entries) < C["few"]:
            return
        errors, is_open = self._errors(entries, now)
        kept = promises(entries, now)
        aim = np.clip(PROMISE + (PROMISE * len(kept) - sum(kept)) / C["gain"], C["lo"], C["hi"])
        self.calibration = Calibration.of(errors[-C["pool"] :], is_open[-C["pool"] :], float(aim))
        if self.calibration and C["med"] != 1:
            e = np.array(self.calibration.errors)
            m = min(e[49] * C["med"], e[89])
            e = np.where(np.arange(99) < 49, np.minimum(e, m), np.maximum(e, m))
            e[49] = m
            self.calibration = Calibration(errors=tuple(e))
        [lately] = margins(errors[-_DRIFT_JOBS:], is_open[-_DRIFT_JOBS:], np.array([0.5]))
        self.progress.drifting = bool(_DRIFT_WIDTHS < abs(lately) < np.inf)

    def _errors(self, entries: Sequence[Entry], now: float) -> tuple[Floats, Flags]:
        calendar = working_calendar(self.planned)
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
