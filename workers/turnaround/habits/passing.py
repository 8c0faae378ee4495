"""Finds the jobs that later work has plainly passed, and that were probably made but never closed.

A job is passed at a function by each job that became ready for it later, had no claim to go first,
and is through. Its passes are the fewest at any function that it still needs. How many are too
many is learned from the jobs that the shop did finish, so a shop in which slow jobs are usual keeps
them. Times are clock minutes.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from shopsim.arrays import INSTANT, Flags, Floats, Ints
from shopsim.shop import Shop
from shopsim.timing import quickest_minutes
from workers.turnaround.floor.history import History
from workers.turnaround.habits.keying import bunches
from workers.turnaround.habits.tuning import HABITS

_CLOSING = -1  # stands for the function of a job's last wait, which ends with its completion
_BLOCK = 256  # waits that are compared at once, which bounds the memory


class _Waits(NamedTuple):
    """One for each step, and one more for each job's completion. Those of a job follow each other.

    The waits that lie between the same two reports of a job are one `spell`.
    """

    job: Ints
    spell: Ints
    function: Ints
    ready: Floats  # no earlier than this
    over: Floats  # when the shop showed that it was; or infinite
    could_end: Floats  # when its whole spell could have been over, with no queue
    minutes: Floats

    @classmethod
    def of(cls, shop: Shop, seen: History) -> Self:
        jobs, said, steps, calendar = seen.jobs, seen.reports, seen.steps_in(shop), shop.calendar
        after_last = steps.first_step[1:]

        def with_closing(of_steps: Floats, of_closing: Floats | float) -> Floats:
            return np.insert(of_steps, after_last, of_closing)

        job = np.insert(seen.job_of_step, after_last, np.arange(len(seen)))
        ended = np.where(said.units_left == 0, said.reported, np.inf)
        ended = with_closing(ended, np.where(jobs.finished, jobs.left, np.inf))
        is_first = np.append(True, np.isfinite(ended[:-1]) | (np.diff(job) > 0))
        first, spell = np.flatnonzero(is_first), is_first.cumsum() - 1
        last = np.append(first[1:], len(job)) - 1

        came = np.maximum(jobs.since, seen.terms.release_clock)[job[first]]
        follows = np.append(False, np.diff(job[first]) == 0)
        ready = np.maximum(came, np.where(follows, ended[first - 1], -np.inf))
        # A start, a partial report, an export and a pause all say that the job is still there.
        word = np.where(np.isfinite(said.reported), said.reported, said.started)
        word = np.where(said.units_left == 0, said.started, word)
        word = with_closing(np.where(np.isinf(word), -np.inf, word), -np.inf)
        heard = np.maximum(ready, np.maximum.reduceat(word, first))
        heard = np.where(
            np.isinf(ended[last]), np.maximum(heard, _vouched_for(seen)[job[first]]), heard
        )

        minutes = with_closing(quickest_minutes(shop.arrays.capabilities, steps), 0)
        waits = with_closing(np.append(shop.wait_minutes, 0.0)[steps.function], 0)
        own, lead = (
            HABITS.slowest_pace * np.add.reduceat(part, first)
            for part in (minutes + waits, with_closing(steps.lead_minutes, 0))
        )
        could_end = np.maximum(heard, calendar.clock(calendar.working(heard + lead) + own))
        function = np.insert(seen.steps.function, after_last, _CLOSING)
        return cls(
            job, spell, function, heard[spell], ended[last][spell], could_end[spell], minutes
        )


def _vouched_for(seen: History) -> Floats:
    """For each job: until when an export or a pause shows that it was rightly open."""
    by_row = np.full(len(seen.ids), seen.news.exported)
    np.maximum.at(by_row, seen.pauses.row, seen.pauses.end)
    return by_row[seen.jobs.row]


class _Rule(NamedTuple):
    """A way to count passes. A job of a lower `rank` has a claim to go first."""

    rank: Floats
    counted: Flags  # the waits that it looks at
    fewest: int


def passed_at(shop: Shop, seen: History) -> Floats:
    """For each job that is probably done: when later work had passed it. Else infinite.

    That includes jobs that were closed long afterwards, several at once.
    """
    found, jobs = np.full(len(seen), np.inf), seen.jobs
    finished = np.flatnonzero(jobs.finished & np.isinf(jobs.interrupted))
    if len(finished) < HABITS.fewest_jobs:
        return found
    finished = finished[np.argsort(jobs.left[finished], kind="stable")]
    # Whoever reopened a job has looked at it.
    is_open = seen.is_open & (jobs.interrupted > jobs.arrival)
    waits = _Waits.of(shop, seen)
    is_asked = np.isin(waits.job, finished) | (is_open[waits.job] & np.isinf(waits.over))
    for rule in _rules(shop, seen, waits):
        asked = np.flatnonzero(is_asked & rule.counted)
        passes = np.zeros(len(waits.job))
        for part, ends in _passing(seen, waits, rule, asked):
            passes[part] = np.isfinite(ends).sum(axis=1)
        in_spell = np.full(waits.spell[-1] + 1, np.inf)
        np.minimum.at(in_spell, waits.spell[asked], passes[asked])
        most = np.zeros(len(seen))
        np.maximum.at(most, waits.job[asked], in_spell[waits.spell[asked]])
        # A job whose steps were reported after it was passed really was slow.
        lastly = in_spell[waits.spell[waits.function == _CLOSING]]
        tidied = _closed_together(jobs.left, finished[lastly[finished] >= _lone(rule.fewest)])
        too_many = _too_many(most, np.flatnonzero(is_open), finished, tidied, rule.fewest)
        is_passed = (is_open | np.isin(np.arange(len(seen)), tidied)) & (lastly >= too_many)
        last_spell = waits.spell[waits.function == _CLOSING][is_passed]
        when = np.where(is_passed, -np.inf, np.inf)
        chosen = asked[np.isin(waits.spell[asked], last_spell)]
        for part, ends in _passing(seen, waits, rule, chosen):
            last = min(too_many, ends.shape[1]) - 1
            np.maximum.at(when, waits.job[part], np.partition(ends, last, axis=1)[:, last])
        found = np.minimum(found, when)
    return found


def _rules(shop: Shop, seen: History, waits: _Waits) -> Iterator[_Rule]:
    """A profile that says `fifo` may be wrong, so due times are tried there too."""
    dispatch, everywhere = shop.profile.dispatch, np.ones(len(waits.job), np.bool_)
    due = seen.terms.due_clock[waits.job]
    whole = np.bincount(waits.job, waits.minutes)[waits.job]
    if dispatch == "fifo":
        yield _Rule(np.zeros(len(due)), everywhere, HABITS.more_passes)
    size = np.where(waits.function == _CLOSING, whole, waits.minutes)
    yield _Rule(size if dispatch == "spt" else due, everywhere, HABITS.more_passes)
    yield _Rule(due, waits.function == _CLOSING, HABITS.any_work_passes)


def _passing(
    seen: History, waits: _Waits, rule: _Rule, asked: Ints
) -> Iterator[tuple[Ints, Floats]]:
    """Some of the `asked` waits, and for each a row: when other jobs passed it, or infinite."""
    priority = seen.terms.priority[waits.job]
    asked = asked[np.argsort(waits.ready[asked], kind="stable")]
    through = np.flatnonzero(np.isfinite(waits.over))
    through = through[np.argsort(waits.ready[through], kind="stable")]
    for function in np.unique(waits.function[asked]):
        own = asked[waits.function[asked] == function]
        others = through[waits.function[through] == function]
        for part in np.array_split(own, 1 + len(own) // _BLOCK):
            first, last = waits.ready[others].searchsorted(waits.ready[part[[0, -1]]])
            later, one = others[first : last + HABITS.most_passes], part[:, None]
            over = waits.over[later]
            passes = (waits.ready[later] > waits.ready[one] + INSTANT) & (over < waits.over[one])
            passes &= (over >= waits.could_end[one]) & (waits.job[later] != waits.job[one])
            passes &= (priority[later] <= priority[one]) & (rule.rank[later] >= rule.rank[one])
            yield part, np.where(passes, over, np.inf)


def _closed_together(left: Floats, jobs: Ints) -> Ints:
    """Those of these jobs, which are in order of completion, that were closed in one go."""
    bunch = bunches(left[jobs])
    return jobs[np.bincount(bunch)[bunch] >= HABITS.habit_jobs]


def _too_many(passes: Floats, open_jobs: Ints, finished: Ints, tidied: Ints, fewest: int) -> int:
    """The passes from which a job is probably done."""
    went_on = passes[finished[~np.isin(finished, tidied)][-HABITS.judged_jobs :]]
    if len(went_on) < HABITS.fewest_jobs:
        return int(passes.max()) + 1
    usual = int(np.quantile(went_on, HABITS.usual_share, method="higher"))
    enough = max(fewest, HABITS.times_usual * usual + HABITS.more_passes)
    gone = np.count_nonzero(passes[np.append(open_jobs, tidied)] >= enough)
    if gone >= max(HABITS.habit_jobs, HABITS.habit_odds * np.count_nonzero(went_on >= enough)):
        return enough
    return max(_lone(enough), HABITS.times_usual * int(went_on.max()))


def _lone(passes: int) -> int:
    return HABITS.lone_times * passes
