"""Finds whether a shop keys its completions in together, and estimates when they really were.

Such a completion says only that the job ended since the sitting before. Times are clock minutes.
"""

from zoneinfo import ZoneInfo

import numpy as np

from shopsim.arrays import INSTANT, Flags, Floats, Ints
from shopsim.calendars import DAY_MINUTES, to_time
from shopsim.luck import factors
from shopsim.shop import Shop
from workers.turnaround.floor.history import History
from workers.turnaround.floor.news import News
from workers.turnaround.floor.replay import Past
from workers.turnaround.floor.tuning import FLOOR
from workers.turnaround.habits.tuning import HABITS


def bunches(times: Floats) -> Ints:
    """Numbers these sorted times, alike for those that follow each other closely."""
    return (np.diff(times, prepend=times[:1]) > HABITS.pause_minutes).cumsum()


def find_sittings(shop: Shop, seen: History) -> tuple[News, Flags]:
    """The news with the shop's sittings, if it has the habit; and the jobs closed in them."""
    calendar, left, is_keyed = shop.calendar, seen.jobs.left, np.zeros(len(seen), np.bool_)
    jobs = np.flatnonzero(seen.jobs.finished)
    if len(jobs) < HABITS.fewest_jobs:
        return seen.news, is_keyed
    jobs = jobs[np.argsort(left[jobs], kind="stable")]
    bunch = bunches(left[jobs])
    sizes = np.bincount(bunch)
    begins, ends = left[jobs[sizes.cumsum() - sizes]], left[jobs[sizes.cumsum() - 1]]
    is_sitting = (sizes >= HABITS.sitting_jobs) | _at_closing(shop, ends)
    is_sitting &= ends - begins <= HABITS.sitting_minutes
    latest = bunch[-HABITS.judged_jobs :]
    if is_sitting[latest].mean() < HABITS.keyed_share:
        return seen.news, is_keyed
    is_sitting &= ~_are_dates(shop, ends)
    gaps = np.diff(calendar.working(ends[np.unique(latest[is_sitting[latest]])]))
    gaps = gaps[gaps > HABITS.sitting_minutes]  # keying may go on after a break
    is_plenty = len(gaps) + 1 >= HABITS.fewest_sittings or len(latest) == HABITS.judged_jobs
    if is_sitting[latest].mean() < HABITS.keyed_share or not is_plenty:
        return seen.news, is_keyed
    if not len(gaps):  # a shop so busy that its latest jobs are all of one sitting
        gaps = np.diff(calendar.working(ends[-1] - np.array([DAY_MINUTES, 0.0])))
    # A day on which nothing was completed has no sitting, so the shorter gaps are the true ones.
    usual = float(np.quantile(gaps, 0.25, method="lower"))
    if usual < HABITS.apart_minutes:
        return seen.news, is_keyed

    is_keyed[jobs] = is_sitting[bunch]
    begins, ends = begins[is_sitting], ends[is_sitting]
    steps = np.sort(seen.reports.reported[seen.reports.reported <= ends[-1]])[-HABITS.judged_jobs :]
    together = steps >= begins[ends.searchsorted(steps)] - HABITS.sitting_minutes
    keys_steps = bool(2 * together.sum() >= len(steps))
    return seen.news._replace(sittings=ends, sitting_minutes=usual, keys_steps=keys_steps), is_keyed


def _at_closing(shop: Shop, times: Floats) -> Flags:
    """Whether each is near the end of the shop's hours, or after it."""
    calendar = shop.calendar
    closes = calendar.closes[calendar.opens[1:].searchsorted(times - INSTANT, "right")]
    return np.asarray(times >= closes - HABITS.pause_minutes)


def _are_dates(shop: Shop, times: Floats) -> Flags:
    """Midnight stands for a day with no time, whose work came after it. Unless the shop closes."""
    zone = ZoneInfo(shop.profile.timezone)
    offsets = [to_time(time).astimezone(zone).utcoffset() for time in times.tolist()]
    local = times + [offset.total_seconds() / 60 if offset else 0 for offset in offsets]
    is_midnight = (times % DAY_MINUTES == 0) | (local % DAY_MINUTES == 0)
    return np.asarray(is_midnight & ~np.isin(times, shop.calendar.closes))


def likely_completions(shop: Shop, seen: History, now: float) -> Floats:
    """When each job left the shop. For one that was keyed in, this is one likely time.

    The history is simulated with uneven step times and fitted to the sittings, and each time is
    then moved at random within its bounds. A model that learned from the simulation's own times
    would take its forecasts to be exact.
    """
    calendar, past = shop.calendar, Past.of(shop, seen, now)
    random = np.random.default_rng(0)
    normals = random.standard_normal(len(past.ends))
    luck = factors(normals, np.array(FLOOR.step_variability))
    replay, _ = past.refit(shop.arrays, FLOOR.fitting_rounds, luck)
    last, jobs = seen.steps.first_step[1:] - 1, seen.jobs
    is_known = np.isfinite(jobs.dated) & np.isfinite(past.ends[last] + replay.end[last])
    last = last[is_known]
    ends = np.clip(replay.end[last], past.earliest[last] + 2 * INSTANT, past.ends[last])
    earliest = np.maximum(past.earliest[last], calendar.working(jobs.since[is_known]))
    anywhere = past.ends[last] - random.random(len(last)) * (past.ends[last] - earliest)
    ends += HABITS.doubt_of_fit * (anywhere - ends)
    left = jobs.left.copy()
    left[is_known] = np.clip(calendar.clock(ends), jobs.since[is_known] + INSTANT, left[is_known])
    return left
