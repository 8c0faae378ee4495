"""Calibrates promises and measures errors from a shop's journal. Times are clock minutes."""

from collections.abc import Sequence

import numpy as np

from shopsim.calendars import Calendar
from workers.turnaround.floor.history import History
from workers.turnaround.learning.journal import Accuracy, JournalEntry, promises
from workers.turnaround.learning.tuning import LEARNING
from workers.turnaround.model.calibration import Calibration, margins
from workers.turnaround.model.model import Model


def with_outcomes(
    entries: Sequence[JournalEntry], history: History, now: float
) -> list[JournalEntry]:
    """The entries with completions filled in, less jobs cancelled, revised or forgotten."""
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
    if sum(entry.completed is not None for entry in entries) < LEARNING.fewest_errors:
        return None, False
    numbers = np.array([entry[2:] for entry in entries], np.float64)
    arrival, _, _, centre, width, cushion, completed = numbers.T
    minutes = calendar.working(np.fmin(completed, now)) - calendar.working(arrival)
    errors = (np.log(np.maximum(minutes, 0) + cushion) - centre) / width
    is_open = np.isnan(completed)

    kept = promises(entries, now)
    aim = LEARNING.target + LEARNING.feedback * (LEARNING.target * len(kept) - sum(kept))
    found = Calibration.of(errors, is_open, float(np.clip(aim, *LEARNING.aim_range)))
    if model and found:
        # The journal is the newer evidence, but one rush of like jobs can fill it.
        share = min(0.5, model.judged / (model.judged + len(errors)))
        found = found.mixed(model.calibration, share)
    latest = slice(-LEARNING.drift_jobs, None)
    [lately] = margins(errors[latest], is_open[latest], np.array([0.5]))
    return found, bool(LEARNING.drift_widths < abs(lately) < np.inf)


def accuracy(entries: Sequence[JournalEntry], calendar: Calendar, now: float) -> Accuracy:
    times = np.array([(e.expected, e.completed) for e in entries if e.completed is not None])
    kept = promises(entries, now)
    found = Accuracy(jobs=len(times), promises=len(kept))
    if len(times):
        found.error_hours = round(float(np.abs(np.diff(calendar.working(times))).mean() / 60), 3)
    if kept:
        found.promises_kept = round(sum(kept) / len(kept), 3)
    return found
