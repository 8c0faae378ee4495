"""The machine work in a shop's trials, step by step, and when each step can be done."""

from typing import NamedTuple

import numpy as np

from shopsim.arrays import NONE, Floats, Ints
from shopsim.calendars import to_minutes
from workers.routing.problem.shop_trials import ShopTrials


class Work(NamedTuple):
    """A value for each step that needs a machine. Times are working minutes.

    Only releases and lead times narrow a step's window. Other steps' work and queues do not, so
    no schedule that is on time does a step outside it.
    """

    row: Ints  # its job's, in the trials
    function: Ints
    amount: Floats
    begin: Floats  # it cannot start before this
    end: Floats  # its job is late unless it is done by this


def work_of(trials: ShopTrials, amounts: Floats) -> Work:
    """`amounts` has the size of each step of `trials.jobs`, in any unit."""
    jobs, calendar, now = trials.jobs, trials.learned.calendar, to_minutes(trials.forecast.now)
    steps, row = jobs.steps, jobs.steps.job_of_step()
    lead = np.append(0.0, steps.lead_minutes.cumsum())
    before = lead[:-1] - lead[steps.first_step[row]]
    after = lead[steps.first_step[row + 1]] - lead[:-1]
    # A job that is at a vendor may have been there since its step before.
    is_away = steps.lead_minutes[steps.first_step[row]] > 0
    since = np.where(is_away, np.minimum(jobs.ready_clock[row], now), now)
    release = np.minimum(jobs.terms.release_clock, calendar.clock(jobs.ready, starting=True))
    begin = calendar.working(np.maximum(since, release[row]) + before)
    end = trials.working_deadline(trials.deadline_clock[row] - after)
    work = Work(row, steps.function, amounts, np.maximum(begin, trials.start.now), end)
    return Work._make(column[steps.function != NONE] for column in work)


def totals(work: Work, amounts: Floats, shape: tuple[int, int]) -> Floats:
    """[row, function]: the sums of `amounts`, which has one for each step of `work`."""
    found = np.zeros(shape)
    np.add.at(found, (work.row, work.function), amounts)
    return found
