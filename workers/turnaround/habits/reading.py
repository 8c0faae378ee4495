"""Reads a shop's history by its habits. Forecasts and trainings both come through here."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from shopsim.calendars import DAY_MINUTES
from shopsim.shop import Shop
from workers.turnaround.floor.history import History, Jobs
from workers.turnaround.floor.news import News
from workers.turnaround.habits.contact import Contact
from workers.turnaround.habits.keying import find_sittings, likely_completions
from workers.turnaround.habits.passing import passed_at
from workers.turnaround.habits.tuning import HABITS
from workers.turnaround.habits.uploads import find_late_reports

_CHANGED = ("left", "finished", "unclosed", "dated")


class Reading(NamedTuple):
    """What `read_by_habits` changed, for another history that begins with the same rows."""

    by_row: Jobs
    news: News

    @classmethod
    def of(cls, read: History) -> Self:
        order = np.argsort(read.jobs.row)
        return cls(Jobs._make(column[order] for column in read.jobs), read.news)

    def apply(self, history: History) -> History:
        jobs, known = history.jobs, history.jobs.row < len(self.by_row.row)
        columns = {name: getattr(jobs, name).copy() for name in _CHANGED}
        for name, column in columns.items():
            column[known] = getattr(self.by_row, name)[jobs.row[known]]
        return replace(history, jobs=jobs._replace(**columns), news=self.news)


def read_by_habits(shop: Shop, history: History, contact: Contact, now: float) -> History:
    """The history as the work probably went. That of a shop that reports well stays as it is.

    A job that later work has passed has left, `unclosed`. One whose completion was keyed in left
    at a likely time. `news` says how far the reports trail the work.
    """
    lately = contact.exported > history.last_report - HABITS.spell_days * DAY_MINUTES
    news = News(exported=contact.exported, exports_progress=lately and contact.exports_progress)
    seen = replace(history, news=news)
    seen = replace(seen, news=find_late_reports(shop.calendar, seen, contact.silences))
    passed = passed_at(shop, seen)
    gone, jobs = np.isfinite(passed), seen.jobs
    jobs = jobs._replace(
        left=np.where(gone, passed, jobs.left),
        finished=jobs.finished & ~gone,
        unclosed=jobs.unclosed | gone,
    )
    news, is_keyed = find_sittings(shop, replace(seen, jobs=jobs))
    jobs = jobs._replace(dated=np.where(is_keyed, jobs.left, -np.inf))
    seen = replace(seen, jobs=jobs, news=news)
    if not is_keyed.any():
        return seen
    left = likely_completions(shop, seen, seen.complete_until(shop.calendar, now))
    return replace(seen, jobs=jobs._replace(left=left))
