"""Simulates the past again, with each step's time fitted to what the shop reported.

In a run, each step starts when one other step ends: its job's previous one, or its machine's. These
links form a forest, and an error in a step's time moves all that hangs below it. So the likeliest
step times, given the known ends, come from one pass up that forest and one down. They change who
waits for whom, and therefore the run is repeated a few times.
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
from shopsim.compiling import kernel
from shopsim.engine import run
from shopsim.jobs import JobQueue, idle_start
from shopsim.shop import Shop
from workers.turnaround.floor.history import History
from workers.turnaround.floor.tuning import FLOOR


class Forest(NamedTuple):
    """Who waited for whom in one run. Each array has a value for each step."""

    order: Ints  # by start, so that a parent comes before its children
    parent: Ints  # the step whose end let it start
    planned: Floats  # its minutes before any fitting
    variance: Floats  # of a step's minutes
    misses: Floats  # see `Past.misses`
    doubt: Floats  # the variance of a miss that the steps do not explain

    def changes(self, mean: Floats, misses: Floats) -> Floats:
        """The likeliest change of each step's minutes, if `mean` was expected."""
        return _likeliest_changes(self.order, self.parent, mean, self.variance, misses, self.doubt)


class Past(NamedTuple):
    """A history ready to be simulated again, with its real ends. Times are working minutes."""

    jobs: JobArrays
    start: Start
    included: Flags  # not the cancelled jobs, of which nobody knows how much was made
    ends: Floats  # for each step; infinite: not reported
    is_early: Flags  # for each step: its job came before the start, and may have been nearly done
    open_last_steps: Ints  # the last step of each job that is still open
    now: float

    @classmethod
    def of(cls, shop: Shop, seen: History, now: float) -> Self:
        """A job is cut where a step was reported, so that its next step joins its queue on time."""
        calendar, ends, steps = shop.calendar, seen.reported_ends(), seen.steps_in(shop)
        is_first = np.zeros(len(ends) + 1, np.bool_)
        is_first[steps.first_step] = True
        first_step = np.flatnonzero(is_first | np.append(False, np.isfinite(ends)))
        first = first_step[:-1]
        job, under_way = seen.job_of_step[first], ~is_first[first]
        rows, said = shop.arrays.capabilities, seen.reports.reported_on[first - 1]
        first_able = np.append(rows.machine[rows.first_of_function[:-1]], NONE)
        came_from = np.where(said == NONE, first_able[steps.function[first - 1]], said)
        ready = np.where(under_way, ends[first - 1], seen.jobs.arrival[job])
        cut = JobQueue.arriving(steps._replace(first_step=first_step), seen.terms.take(job), ready)
        cut = cut._replace(under_way=under_way, last_machine=np.where(under_way, came_from, NONE))
        jobs = cut.compile(shop)
        begins = min(seen.begins, now)
        start = idle_start(shop, calendar.working(begins))
        return cls(
            jobs,
            start,
            (seen.jobs.finished | seen.is_open)[job] & (ends[first_step[1:] - 1] >= begins),
            calendar.working(ends),
            (jobs.ready < start.now).repeat(np.diff(first_step)),
            steps.first_step[1:][seen.is_open] - 1,
            float(calendar.working(now)),
        )

    def replay(self, shop: ShopArrays, pace: Floats = NO_LUCK.pace) -> Run:
        return run(shop, self.jobs, self.start, NO_LUCK._replace(pace=pace), self.included)

    def misses(self, replay: Run) -> Floats:
        """How much later each step really ended; NaN: not known. An open job ends after now."""
        misses = np.where(np.isfinite(self.ends), self.ends - replay.end, np.nan)
        overdue = self.now - replay.end[self.open_last_steps]
        misses[self.open_last_steps] = np.where(overdue > 0, overdue, np.nan)
        return misses

    def refit(self, shop: ShopArrays, rounds: int) -> tuple[Run, Floats]:
        """The fitted run, and how many times as long as planned each step took in it."""
        pace = np.ones(len(self.ends))
        replay = self.replay(shop)
        for _ in range(rounds if len(pace) else 0):
            forest = self.forest(replay, pace)
            change = forest.changes(forest.planned * (1 - pace), forest.misses)
            stride = FLOOR.stride * change / (forest.planned + INSTANT)
            pace = np.maximum(pace + stride, FLOOR.quickest_pace)
            replay = self.replay(shop, pace)
        return replay, pace

    def forest(self, replay: Run, pace: Floats) -> Forest:
        planned, misses = np.fmax(replay.end - replay.start, 0) / pace, self.misses(replay)
        order = np.argsort(replay.start, kind="stable")
        trusted = FLOOR.trusted_steps * planned.mean() + INSTANT
        return Forest(
            order,
            _waited_for(replay, order, self.jobs.steps.first_step),
            planned,
            (planned * np.where(self.is_early, 1.0, FLOOR.step_variability)) ** 2,
            misses,
            trusted**2 + (FLOOR.doubt_of_miss * misses) ** 2,
        )


@kernel
def _waited_for(replay: Run, order: Ints, first_step: Ints) -> Ints:
    """The step whose end let each one start. One past the last stands for an arrival."""
    count = len(order)
    parent = np.arange(-1, count - 1)
    for job in range(len(first_step) - 1):
        parent[first_step[job]] = count
    previous = np.full(len(replay.busy_minutes), count)
    for step in order:
        machine = replay.machine[step]
        if machine != NONE:
            before = previous[machine]
            if before < count and replay.end[before] > replay.start[step] - INSTANT:
                parent[step] = before
            previous[machine] = step
    return parent


@kernel
def _likeliest_changes(
    order: Ints, parent: Ints, mean: Floats, variance: Floats, misses: Floats, doubt: Floats
) -> Floats:
    """Gaussian belief propagation. Each change has a prior `mean` and `variance`, and their sum
    along the path to a step was seen as its miss, with the variance `doubt`."""
    count = len(order)
    weight, pull = np.zeros(count + 1), np.zeros(count + 1)
    for place in range(count - 1, -1, -1):
        step = order[place]
        if not np.isnan(misses[step]):
            weight[step] += 1 / doubt[step]
            pull[step] += misses[step] / doubt[step]
        give = 1 + weight[step] * variance[step]
        weight[parent[step]] += weight[step] / give
        pull[parent[step]] += (pull[step] - weight[step] * mean[step]) / give
    shift, change = np.zeros(count + 1), np.zeros(count)
    for step in order:
        above = shift[parent[step]]
        change[step] = mean[step] + variance[step] * (pull[step] - weight[step] * above)
        change[step] /= 1 + weight[step] * variance[step]
        shift[step] = above + change[step]
    return change
