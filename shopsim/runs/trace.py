"""A run's records in clock time."""

import numpy as np

from shopsim.arrays import INSTANT, Floats, Ints, JobArrays, Run
from shopsim.calendars import Calendar


def job_of_step(jobs: JobArrays) -> Ints:
    return np.repeat(np.arange(len(jobs.ready)), np.diff(jobs.first_step))


def step_clocks(calendar: Calendar, jobs: JobArrays, records: Run) -> tuple[Floats, Floats]:
    """When each step starts and ends. One of no length need not wait for the shop to open."""
    end = np.maximum(calendar.clock(records.end), jobs.ready_clock[job_of_step(jobs)])
    has_length = records.end > records.start + INSTANT
    return np.where(has_length, calendar.clock(records.start, starting=True), end), end
