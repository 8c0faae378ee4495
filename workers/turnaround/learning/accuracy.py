"""Calibrates promises and measures errors from a shop's journal. Times are clock minutes."""

from collections.abc import Sequence

import numpy as np

from shopsim.calendars import Calendar
from workers.turnaround.floor.history import History
from workers.turnaround.floor.lead_times import minutes_in_shop
from workers.turnaround.learning.journal import Accuracy, JournalEntry, promises
from workers.turnaround.learning.tuning import LEARNING
from workers.turnaround.model.calibration import Calibration, Outcomes, margins
from workers.turnaround.model.model import Model


def with_outcomes(
    entries: Sequence[JournalEntry], history: History, now: float
) -> list[JournalEntry]:
    """The entries with completions filled in, less the jobs that are no examples or forgotten.

    A completion is read anew while its job is in the history, as it may have been a mistake.
    """
    settled, seen = [], history.at(now, None)
    for entry in entries:
        place = seen.place_of_id.get(entry.job)
        if place is None:
            if entry.completed is not None:
                settled.append(entry)
        elif seen.is_example[place]:
            completed = None if seen.is_open[place] else float(seen.jobs.left[place])
            settled.append(entry._replace(completed=completed))
    return settled


def recalibrate(
    entries: Sequence[JournalEntry], model: Model | None, calendar: Calendar, now: float
) -> tuple[Calibration | None, bool]:
    """The calibration, if the entries are enough for one; and whether the errors have drifted."""
    if sum(entry.completed is not None for entry in entries) < LEARNING.fewest_errors:
        return None, False
    numbers = np.array([entry[2:] for entry in entries], np.float64)
    arrival, _, _, centre, width, cushion, completed, idle, lead, last_lead = numbers.T
    minutes = minutes_in_shop(calendar, arrival, np.fmin(completed, now), idle, last_lead)
    misses, is_open = np.log(np.maximum(minutes, 0) + cushion) - centre, np.isnan(completed)
    outcomes = Outcomes(misses, np.exp(centre), width, lead, is_open)

    kept = promises(entries, now)
    aim = LEARNING.target + LEARNING.feedback * (LEARNING.target * len(kept) - sum(kept))
    found = outcomes.calibration(float(np.clip(aim, *LEARNING.aim_range)))
    errors = outcomes.errors(found.vendor_share if found else 0)
    if model and found:
        # The journal is the newer evidence, but one rush of like jobs can fill it.
        share = min(0.5, model.judged / (model.judged + len(errors)))
        found = found.mixed(model.calibration, share)
        if model.panel:  # it has weighed the open jobs already, and is renewed often
            margin = float(np.clip(found.promised, *LEARNING.margin_range))
            shape = model.calibration.model_copy(update={"vendor_share": found.vendor_share})
            found = shape.with_promise(margin)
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
