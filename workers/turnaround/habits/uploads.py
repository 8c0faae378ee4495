"""Finds whether a shop sends its reports late, as with an upload each night.

An event says when something happened, and not when it was sent. So each silence is noted as it is
met, and is judged once the shop has spoken again: did it hide work? Times are clock minutes.
"""

from collections.abc import Sequence

import numpy as np

from shopsim.calendars import DAY_MINUTES, Calendar
from workers.turnaround.floor.history import History
from workers.turnaround.floor.news import News
from workers.turnaround.habits.contact import Silence
from workers.turnaround.habits.tuning import HABITS


def note_silence(
    calendar: Calendar, seen: History, silences: Sequence[Silence], now: float
) -> list[Silence]:
    """The record of a shop that holds work, with the silence that it is in `now`, if any."""
    since, silences = seen.last_report, _judged(calendar, seen, silences)
    if since == -np.inf or calendar.working(now) - calendar.working(since) < HABITS.quiet_minutes:
        return silences
    if any(one.since == since and one.until >= now for one in silences):
        return silences
    walk_ins = seen.jobs.arrival[~seen.jobs.is_order]
    present = Silence(since, float(walk_ins.max(initial=since)), now)
    return [*(one for one in silences if one.since != since), present][-HABITS.kept_spells :]


def find_late_reports(calendar: Calendar, seen: History, silences: Sequence[Silence]) -> News:
    """The news with the silences that hid work, if that is the shop's habit."""
    last = seen.last_report
    over = [one for one in _judged(calendar, seen, silences) if one.since < last]
    lately = [one.hid_work for one in over if one.until > last - HABITS.spell_days * DAY_MINUTES]
    lately = lately[-HABITS.judged_spells :]
    if sum(lately) < max(HABITS.late_spells, len(lately) / 2):
        return seen.news
    return seen.news._replace(is_late=True, silences=tuple(one for one in over if one.hid_work))


def _judged(calendar: Calendar, seen: History, silences: Sequence[Silence]) -> list[Silence]:
    """One that hid work stays so, when the jobs that show it are no longer looked at."""
    if not silences:
        return []
    times = np.append(np.sort(seen.report_times), np.inf)
    since, _, until, _ = np.array(silences, np.float64).T
    spoke = times[times.searchsorted(since, "right")]
    # A report that is a few minutes on its way is no late one.
    hid_work = calendar.working(until) - calendar.working(spoke) > HABITS.pause_minutes
    judged = zip(silences, hid_work.tolist(), strict=True)
    return [one._replace(hid_work=one.hid_work or hid) for one, hid in judged]
