"""The jobs as the models of a layout see them: only their steps on machines."""

import numpy as np

from shopsim.arrays import NONE, Floats, Ints, JobArrays
from shopsim.calendars import DAY_MINUTES
from shopsim.shop import Shop
from shopsim.steps import StepTable

_LEAST_SHARE = 0.01  # so that a machine whose shifts fall outside the jobs' time still has some


def machine_steps(jobs: JobArrays) -> StepTable:
    """Without the steps that are all lead time, which are neither work nor a move."""
    on_machine = jobs.steps.function != NONE
    first_step = np.append(0, on_machine.cumsum())[jobs.steps.first_step]
    return jobs.steps.regroup(first_step, np.flatnonzero(on_machine))


def steps_with_a_next(steps: StepTable) -> Ints:
    job = steps.job_of_step()
    return np.flatnonzero(job[1:] == job[:-1])


def timed_shares(shop: Shop, steps: StepTable) -> Floats:
    """For each function: the share of its steps that have their own running time."""
    functions = len(shop.function_index)
    count = np.maximum(np.bincount(steps.function, minlength=functions), 1)
    return np.asarray(np.bincount(steps.function, steps.run_minutes >= 0, functions) / count)


def availability(shop: Shop, jobs: JobArrays) -> Floats:
    """For each row of `Capabilities`: its machine's share of the open time, times the share of
    the function's steps that it is able to do."""
    rows, calendar = shop.arrays.capabilities, shop.calendar
    begin = float(jobs.ready.min())
    a_week_on = calendar.working(calendar.clock(begin, starting=True) + 7 * DAY_MINUTES)
    end = max(float(jobs.ready.max()), a_week_on)
    on_shift = np.maximum(shop.open_minutes(begin, end) / (end - begin), _LEAST_SHARE)
    timed = timed_shares(shop, machine_steps(jobs))[rows.function]
    return np.asarray(on_shift[rows.machine] * np.where(rows.minutes_per_unit > 0, 1.0, timed))
