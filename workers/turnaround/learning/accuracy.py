"""What a journal of forecasts says of the model that made them. Times are clock minutes."""

from collections.abc import Sequence

import numpy as np

from shopsim.calendars import Calendar
from workers.turnaround.floor.history import History
from workers.turnaround.learning.journal import Accuracy, JournalEntry, promises
from workers.turnaround.model.calibration import PROMISE, Calibration, margins
from workers.turnaround.model.model import Model

_FEWEST_ERRORS = 60
# A little more than is promised: routing favours the shops whose forecasts happen to be hopeful.
_TARGET = PROMISE + 0.005
# Each promise broken beyond one in ten raises the aim by this much, and each too few lowers it.
_FEEDBACK = 1 / 250
_LOWEST_AIM, _HIGHEST_AIM = 0.75, 0.99
_DRIFT_JOBS = 100
_DRIFT_WIDTHS = 1.0


def with_outcomes(
    entries: Sequence[JournalEntry], history: History, now: float
) -> list[JournalEntry]:
    """Notes what has finished, and drops the jobs that were cancelled, revised or forgotten."""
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


def recalibrate(
    entries: Sequence[JournalEntry], model: Model | None, calendar: Calendar, now: float
) -> tuple[Calibration | None, bool]:
    """The calibration, if the entries are enough for one; and whether the errors have drifted."""
    if sum(entry.completed is not None for entry in entries) < _FEWEST_ERRORS:
        return None, False
    numbers = np.array([entry[2:] for entry in entries], np.float64)
    arrival, _, _, centre, width, cushion, completed = numbers.T
    minutes = calendar.working(np.fmin(completed, now)) - calendar.working(arrival)
    errors, is_open = (
        (np.log(np.maximum(minutes, 0) + cushion) - centre) / width,
        np.isnan(completed),
    )

    kept = promises(entries, now)
    aim = _TARGET + _FEEDBACK * (_TARGET * len(kept) - sum(kept))
    found = Calibration.of(errors, is_open, min(max(aim, _LOWEST_AIM), _HIGHEST_AIM))
    if model and found:
        # The journal is the newer evidence, but one rush of like jobs can fill it.
        found = found.mixed(
            model.calibration, min(0.5, model.judged / (model.judged + len(errors)))
        )
    [lately] = margins(errors[-_DRIFT_JOBS:], is_open[-_DRIFT_JOBS:], np.array([0.5]))
    return found, bool(_DRIFT_WIDTHS < abs(lately) < np.inf)


def accuracy(entries: Sequence[JournalEntry], calendar: Calendar, now: float) -> Accuracy:
    times = np.array([(e.expected, e.completed) for e in entries if e.completed is not None])
    kept = promises(entries, now)
    found = Accuracy(jobs=len(times), promises=len(kept))
    if len(times):
        found.error_hours = round(float(np.abs(np.diff(calendar.working(times))).mean() / 60), 3)
    if kept:
        found.promises_kept = round(sum(kept) / len(kept), 3)
    return found
