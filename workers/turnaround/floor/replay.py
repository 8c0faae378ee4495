"""Simulates the past again, with each step's time fitted to what the shop reported.

Fitted times change who waits for whom, and therefore the run is repeated a few times.
"""

from typing import NamedTuple, Self

import numpy as np

from shopsim.arrays import (
    INSTANT,
    NO_LUCK,
    NONE,
    Flags,
    Floats,
    Ints,
    JobArrays,
    Run,
    ShopArrays,
    Start,
)
from shopsim.calendars import DAY_MINUTES, Calendar
from shopsim.completions import work_ends
from shopsim.engine import run
from shopsim.jobs import JobQueue, idle_start
from shopsim.shop import Shop
from shopsim.steps import StepTable
from shopsim.timing import lead_minutes, quickest_minutes
from workers.turnaround.floor.forest import Forest, waited_for
from workers.turnaround.floor.history import History
from workers.turnaround.floor.pauses import Holds, part_of, share_done
from workers.turnaround.floor.tuning import FLOOR

_YEAR_MINUTES = 364 * DAY_MINUTES


class Past(NamedTuple):
    """A history ready to be simulated again, with its real ends. Times are working minutes.

    Its steps are the history's. After them comes the work that was done before any pause.
    """

    calendar: Calendar
    jobs: JobArrays
    start: Start
    included: Flags  # not the cancelled jobs, of which nobody knows how much was made
    ends: Floats  # for each step; infinite: not reported
    earliest: (
        Floats  # for each step: its end, or the earliest that one keyed in later can have been
    )
    is_early: Flags  # for each step: its job came before the start, and may have been nearly done
    lead: Floats  # for each step: about the lead time between the reports before and after it
    weights: Floats  # for each step: how much its end says of the machines, from 0 to 1
    open_last_steps: Ints  # the last step of each job that is still open
    now: float
    heard: float  # the shop's reports are complete up to this

    @classmethod
    def of(cls, shop: Shop, seen: History, now: float) -> Self:
        """A job is cut where a step was reported, so that its next step joins its queue on time."""
        calendar, ends = shop.calendar, seen.reported_ends()
        is_keyed, earliest = _keyed_in(calendar, seen, ends)
        cut, job = _cut_at_reports(shop, seen, np.where(is_keyed, np.inf, ends))
        last = cut.steps.first_step[1:] - 1
        begins, cut_ends = min(seen.begins, now), ends[last]
        released = np.maximum(cut.ready_clock, cut.terms.release_clock)
        is_early = calendar.working(released) < calendar.working(begins)
        # Left out is whatever may well have been over before the history begins.
        included = seen.is_made[job] & (cut_ends >= begins) & ~(seen.jobs.unclosed[job] & is_early)
        if is_keyed.any() and np.isfinite(seen.cut):
            included &= ~is_keyed[last] | (earliest[last] >= calendar.working(seen.cut))
        cut, begins = _with_head_start(cut, included & is_early, begins)
        start = idle_start(shop, calendar.working(begins))
        if len(seen.pauses.row):
            until = np.minimum(cut_ends, seen.jobs.left[job])
            holds = Holds.of(calendar, seen, job, cut.ready_clock, until, now)
            plain = run(shop.arrays, cut.compile(shop), start, NO_LUCK, included)
            is_split = included & holds.is_held & (holds.resumed <= until)
            is_split &= ~_at_vendor(calendar, cut.steps, plain, holds.stopped)
            # Any other pause hides when the work was done.
            ends[cut.steps.first_step[1:][holds.is_held & ~is_split] - 1] = np.inf
            cut = _split_at_pauses(calendar, cut, plain, holds, is_split, now)
            included = np.append(included, included[is_split])
            is_early = np.append(is_early, is_early[is_split])
            ends = np.append(ends, np.full(len(cut.steps.function) - len(ends), np.inf))
        return cls(
            calendar,
            cut.compile(shop),
            start,
            included,
            calendar.working(ends),
            np.append(earliest, np.full(len(ends) - len(earliest), np.inf)),
            is_early[cut.steps.job_of_step()],
            *_lead_and_weights(shop, cut.steps, now),
            seen.steps.first_step[1:][seen.is_open] - 1,
            float(calendar.working(now)),
            float(calendar.working(seen.complete_until(calendar, now))),
        )

    def replay(self, shop: ShopArrays, pace: Floats = NO_LUCK.pace) -> Run:
        return run(shop, self.jobs, self.start, NO_LUCK._replace(pace=pace), self.included)

    def misses(self, replay: Run) -> Floats:
        """How much later each step really ended; NaN: not known. An open job has not yet."""
        nearest = np.clip(replay.end, self.earliest, self.ends)
        misses = np.where(np.isfinite(self.ends), nearest - replay.end, np.nan)
        overdue = self.heard - replay.end[self.open_last_steps]
        misses[self.open_last_steps] = np.where(overdue > 0, overdue, np.nan)
        return misses

    def refit(
        self, shop: ShopArrays, rounds: int, luck: Floats | None = None
    ) -> tuple[Run, Floats]:
        """The fitted run, and how many times as long as planned each step took in it.

        Where nothing speaks against it, a step takes its `luck` times as long.
        """
        pace = prior = np.ones(len(self.ends)) if luck is None else luck
        replay = self.replay(shop) if luck is None else self.replay(shop, luck)
        for _ in range(rounds if len(pace) else 0):
            forest = self.forest(replay, pace)
            change = forest.changes(forest.planned * (prior - pace), forest.misses)
            stride = FLOOR.stride * change / (forest.planned + INSTANT)
            pace = np.maximum(pace + stride, FLOOR.quickest_pace)
            replay = self.replay(shop, pace)
        return replay, pace

    def forest(self, replay: Run, pace: Floats) -> Forest:
        freed = work_ends(self.calendar, replay)
        planned = np.fmax(freed - replay.start, 0) * (replay.machine != NONE) / pace
        order, misses = np.argsort(replay.start, kind="stable"), self.misses(replay)
        trusted = FLOOR.trusted_steps * planned.mean() + INSTANT
        lead_variance = (FLOOR.step_variability * self.lead) ** 2
        return Forest(
            order,
            waited_for(replay._replace(end=freed), order, self.jobs.steps.first_step),
            planned,
            (planned * np.where(self.is_early, 1.0, FLOOR.step_variability)) ** 2,
            misses,
            (trusted**2 + (FLOOR.doubt_of_miss * misses) ** 2) + lead_variance,
        )


def _keyed_in(calendar: Calendar, seen: History, ends: Floats) -> tuple[Flags, Floats]:
    """The steps whose end was keyed in later, and the earliest working minute of each one's end."""
    news, is_keyed = seen.news, np.zeros(len(ends), np.bool_)
    if not len(news.sittings):
        return is_keyed, calendar.working(ends)
    is_keyed[:] = news.keys_steps
    last = seen.steps.first_step[1:] - 1
    is_keyed[last] = np.where(ends[last] < seen.jobs.known_gone, news.keys_steps, False)
    is_keyed[last] |= ends[last] == seen.jobs.dated
    is_keyed &= np.isfinite(ends)
    earliest = calendar.working(ends)
    earliest[is_keyed] = news.earliest(calendar, ends[is_keyed])
    return is_keyed, earliest


def _cut_at_reports(shop: Shop, seen: History, ends: Floats) -> tuple[JobQueue, Ints]:
    """A stretch for each job, and one after each step with a known end; and the job of each."""
    steps, is_first = seen.steps_in(shop), np.zeros(len(ends) + 1, np.bool_)
    is_first[steps.first_step] = True
    first_step = np.flatnonzero(is_first | np.append(False, np.isfinite(ends)))
    first = first_step[:-1]
    job, under_way = seen.job_of_step[first], ~is_first[first]
    rows, said = shop.arrays.capabilities, seen.reports.reported_on[first - 1]
    first_able = np.append(rows.machine[rows.first_of_function[:-1]], NONE)
    came_from = np.where(said == NONE, first_able[steps.function[first - 1]], said)
    ready = np.where(under_way, ends[first - 1], seen.jobs.arrival[job])
    cut = JobQueue.arriving(steps._replace(first_step=first_step), seen.terms.take(job), ready)
    return cut._replace(under_way=under_way, last_machine=np.where(under_way, came_from, NONE)), job


def _with_head_start(cut: JobQueue, is_early: Flags, begins: float) -> tuple[JobQueue, float]:
    """Early jobs with lead times have the shop to themselves until the history `begins`, or they
    would go to their vendors only then. Returns the jobs, and when the first of them starts."""
    ahead = is_early & (lead_minutes(cut.steps) > 0)
    if not ahead.any():
        return cut, begins
    ready = np.where(ahead, cut.ready_clock, np.maximum(cut.ready_clock, begins))
    return cut._replace(ready_clock=ready, started_clock=ready), float(ready.min())


def _at_vendor(calendar: Calendar, steps: StepTable, plain: Run, moments: Floats) -> Flags:
    moment = moments[steps.job_of_step()]
    away = (calendar.working(plain.lead_from) <= moment) & (moment < plain.end)
    return np.bincount(steps.job_of_step(), away, len(moments)) > 0


def _split_at_pauses(
    calendar: Calendar, cut: JobQueue, plain: Run, holds: Holds, is_split: Flags, now: float
) -> JobQueue:
    """These stretches start at their pause's end. What `plain` had done before it is added."""
    steps, job = cut.steps, cut.steps.job_of_step()
    minutes, stopped = work_ends(calendar, plain) - plain.start, holds.stopped[job]
    is_over = is_split[job] & (plain.end <= stopped)
    done = np.where(is_over, 1, is_split[job] * share_done(plain.start, minutes, stopped))
    before = part_of(steps, done)._replace(lead_minutes=steps.lead_minutes * is_over)
    after = part_of(steps, 1 - done)._replace(lead_minutes=steps.lead_minutes * ~is_over)
    ready = np.where(is_split, np.minimum(holds.resumed, now), cut.ready_clock)
    later = cut._replace(steps=after, ready_clock=ready, started_clock=ready)
    return later.join(cut._replace(steps=before).take(np.flatnonzero(is_split)))


def _lead_and_weights(shop: Shop, steps: StepTable, now: float) -> tuple[Floats, Floats]:
    if not steps.lead_minutes.any():
        return steps.lead_minutes, np.ones(len(steps.function))
    year = shop.calendar.working(now) - shop.calendar.working(now - _YEAR_MINUTES)
    lead = (lead_minutes(steps) * year / _YEAR_MINUTES)[steps.job_of_step()]
    usual = FLOOR.trusted_steps * quickest_minutes(shop.arrays.capabilities, steps).mean() + INSTANT
    return lead, usual / (usual + lead)
