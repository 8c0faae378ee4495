"""Reads a run in clock time, and tells the time that is fixed from work and queueing.

Working minutes stand still while a shop is closed, but a vendor does not. So these functions,
and not the calendar alone, say when a step or a job is done.
"""

import numpy as np

from shopsim.arrays import INSTANT, NONE, Floats, JobArrays, Run
from shopsim.calendars import Calendar


def done_clocks(calendar: Calendar, records: Run) -> Floats:
    """When each job is done, in clock minutes."""
    return np.maximum(calendar.clock(records.done), records.back_clock)


def work_ends(calendar: Calendar, records: Run) -> Floats:
    """The working minute at which each step left its machine, before any lead time."""
    ends, has_lead = records.end.copy(), ~np.isnan(records.lead_from)
    ends[has_lead] = calendar.working(records.lead_from[has_lead])
    return ends


def fixed_minutes(calendar: Calendar, jobs: JobArrays, records: Run, now: float) -> Floats:
    """For each job: the working minutes after `now` before it is ready, or in lead time.

    No queue and no pace changes them. The rest of its time is work and queueing.
    """
    away = np.fmax(records.end - np.maximum(work_ends(calendar, records), now), 0.0)
    in_lead = np.bincount(jobs.steps.job_of_step(), away, len(jobs.ready))
    return np.asarray(np.maximum(jobs.ready - now, 0.0) + in_lead)


def step_clocks(calendar: Calendar, jobs: JobArrays, records: Run) -> tuple[Floats, Floats]:
    """Each step's start and its end, lead time included, in clock minutes.

    One of no length does not wait for the shop to open.
    """
    steps, has_lead = jobs.steps, ~np.isnan(records.lead_from)
    job = steps.job_of_step()
    end = np.maximum(calendar.clock(records.end), jobs.earliest_clock[job])
    if has_lead.any():
        end = np.fmax(end, records.lead_from + steps.lead_minutes)
        # A step of no length may follow a vendor's in closed hours.
        follows = np.flatnonzero(job[1:] == job[:-1]) + 1
        while len(early := follows[end[follows] < end[follows - 1]]):
            end[early] = end[early - 1]
    has_length = work_ends(calendar, records) > records.start + INSTANT
    on_machine = calendar.clock(records.start, starting=True)
    otherwise = np.where(has_lead, records.lead_from, end)
    return np.where(has_length & (records.machine != NONE), on_machine, otherwise), end
