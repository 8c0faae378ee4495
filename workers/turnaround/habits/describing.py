"""Sums up the habits that a forecast has allowed for."""

import numpy as np

from shopsim.calendars import DAY_MINUTES
from workers.turnaround.floor.history import History
from workers.turnaround.forecast import ShopForecast
from workers.turnaround.habits.summary import Habits
from workers.turnaround.habits.tuning import HABITS


def habits_of(forecast: ShopForecast) -> Habits:
    seen, calendar = forecast.history, forecast.learned.calendar
    news, spans = seen.news, np.array([(one.since, one.until) for one in seen.news.silences])
    quiet_hours = np.diff(calendar.working(spans.reshape(-1, 2))).ravel() / 60
    usual = quiet_hours[-HABITS.judged_spells :]
    return Habits(
        never_closed=_never_closed(seen),
        probably_done=forecast.probably_done,
        keyed_every_hours=round(news.sitting_minutes / 60, 1) or None,
        late_by_hours=round(float(np.median(usual)), 1) if news.is_late else None,
        longest_silence_hours=round(float(quiet_hours.max()), 1) if news.is_late else None,
        by_export=news.exported > seen.last_report - HABITS.spell_days * DAY_MINUTES,
    )


def _never_closed(seen: History) -> float:
    """Of the jobs that came since the latest finished ones are all known, and have left."""
    jobs = seen.jobs
    ends = np.sort(jobs.known_gone[jobs.finished])
    since = ends[-HABITS.judged_jobs] if len(ends) > HABITS.judged_jobs else -np.inf
    unclosed, closed = (
        np.sum(kind & (jobs.arrival >= since)) for kind in (jobs.unclosed, jobs.finished)
    )
    return round(float(unclosed / (unclosed + closed)), 3) if unclosed >= HABITS.habit_jobs else 0.0
