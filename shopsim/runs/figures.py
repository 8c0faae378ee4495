"""The figures of runs, and their means with intervals. `simulate` and cell design share them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from shopsim.arrays import INSTANT, Floats, Ints, JobArrays, Luck, Run, ShopArrays, Start
from shopsim.calendars import Calendar
from shopsim.compiling import kernel
from shopsim.engine import run
from shopsim.engine.clocks import last_below, working_at
from shopsim.jobs import idle_start
from shopsim.luck import LuckBlock, luck_blocks
from shopsim.shop import Shop

Progress = Callable[[int], None]  # hears how many replications are done

_CONFIDENCE = 0.95


class Figures(NamedTuple):
    """The results of one run. Times are clock minutes, but for `open_minutes`."""

    late: float
    moves: float
    tardiness_minutes: float  # the mean over all jobs
    turnaround_minutes: float  # the mean
    makespan_minutes: float  # from the first arrival to the last completion
    open_minutes: float  # the working minutes of that time


class Replications(NamedTuple):
    """A row for each replication."""

    figures: Floats  # the columns of `Figures`
    utilisation: Floats  # for each machine, the share of the open time

    def means(self) -> Figures:
        return Figures(*self.figures.mean(axis=0).tolist())


class Estimate(NamedTuple):
    """A mean, and the half-width of its interval: None if there was one replication."""

    mean: float
    margin: float | None

    def interval(self, most: float = np.inf) -> tuple[float, float] | None:
        """Kept between 0 and the `most` that the figure can be."""
        if self.margin is None:
            return None
        return max(0.0, self.mean - self.margin), min(most, self.mean + self.margin)


def estimates(samples: Floats) -> list[Estimate]:
    """The mean of each column, with its interval by Student's t. A row is a replication."""
    count, means = len(samples), samples.mean(axis=0).tolist()
    if count < 2:
        return [Estimate(mean, None) for mean in means]
    from scipy.special import stdtrit

    # Taken from the first row, so that replications that are all alike have no margin at all.
    deviation = (samples - samples[0]).std(axis=0, ddof=1)
    margins = stdtrit(count - 1, (1 + _CONFIDENCE) / 2) * deviation / np.sqrt(count)
    return [Estimate(*pair) for pair in zip(means, margins.tolist(), strict=True)]


def first_start(shop: Shop, jobs: JobArrays) -> Start:
    """An idle shop, as the first job arrives."""
    return idle_start(shop, jobs.ready.min() if len(jobs.ready) else 0.0)


def replicate(
    shop: Shop,
    jobs: JobArrays,
    replications: int = 1,
    seed: int = 0,
    cell: Ints | None = None,
    progress: Progress | None = None,
) -> Replications:
    """Runs the jobs through an idle shop. `cell` gives each machine another cell."""
    arrays = shop.arrays if cell is None else shop.arrays._replace(cell=np.array(cell, np.int64))
    start = first_start(shop, jobs)
    figures = np.empty((replications, len(Figures._fields)))
    busy_minutes = np.empty((replications, len(arrays.cell)))
    blocks, done = luck_blocks(shop, jobs, seed, replications), 0
    while done < replications:
        block = next(blocks)
        rows = slice(done, done := min(done + len(block.pace), replications))
        _run_block(arrays, shop.calendar, jobs, start, block, figures[rows], busy_minutes[rows])
        if progress:
            progress(done)
    return Replications(figures, busy_minutes / np.maximum(figures[:, -1:], INSTANT))


@kernel
def measure(calendar: Calendar, jobs: JobArrays, records: Run) -> Figures:
    """The figures of the jobs that were included in the run."""
    first_clock, last, count = np.inf, -np.inf, 0
    for job in range(len(records.done)):
        if not math.isnan(records.done[job]):
            first_clock = min(first_clock, jobs.ready_clock[job])
            last = max(last, records.done[job])
            count += 1
    if not count:
        return Figures(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)

    first = working_at(calendar, first_clock)
    high = last_below(calendar.worked, last - INSTANT, 0, len(calendar.worked) - 1)
    low = last_below(calendar.worked, first - INSTANT, 0, high)
    late = moves = tardiness = turnaround = 0.0
    last_clock = first_clock
    for job in range(len(records.done)):
        if not math.isnan(records.done[job]):
            span = last_below(calendar.worked, records.done[job] - INSTANT, low, high)
            done = calendar.opens[span] + (records.done[job] - calendar.worked[span])
            done = max(done, records.back_clock[job])
            if done > jobs.terms.due_clock[job] + INSTANT:
                late += 1
                tardiness += done - jobs.terms.due_clock[job]
            moves += records.moves[job]
            turnaround += done - jobs.ready_clock[job]
            last_clock = max(last_clock, done)
    makespan = last_clock - first_clock
    return Figures(late, moves, tardiness / count, turnaround / count, makespan, last - first)


@kernel
def _run_block(
    shop: ShopArrays,
    calendar: Calendar,
    jobs: JobArrays,
    start: Start,
    block: LuckBlock,
    figures: Floats,
    busy_minutes: Floats,
) -> None:
    for row in range(len(figures)):
        luck = Luck(block.pace[row], block.wait[row], block.breakdown_seed + row)
        records = run(shop, jobs, start, luck, np.empty(0, np.bool_))
        for column, figure in enumerate(measure(calendar, jobs, records)):
            figures[row, column] = figure
        for machine, minutes in enumerate(records.busy_minutes):
            busy_minutes[row, machine] = minutes
