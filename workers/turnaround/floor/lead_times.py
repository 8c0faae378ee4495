"""The parts of a turnaround that are neither work nor queueing: releases, pauses and vendors.

They take no margin for queueing, and no learned correction. The lead times that end a job pass in
clock time like its delivery, so they are cut off before it is simulated.
"""

from typing import NamedTuple, Self

import numpy as np

from shopsim.arrays import ALL_JOBS, NO_LUCK, NONE, Flags, Floats
from shopsim.calendars import Calendar
from shopsim.engine import run
from shopsim.jobs import JobQueue
from shopsim.progress import FloorState
from shopsim.shop import Shop
from shopsim.steps import StepTable
from workers.turnaround.floor.history import History


class LeadTimes(NamedTuple):
    """A value for each job, in minutes. A vendor stands for any step's `lead_hours`."""

    idle: Floats  # working: before its release, and at vendors before its last machine
    lead: Floats  # clock: its vendors' whole times, with that of one that it is at
    last_lead: Floats  # clock: from its last machine to its completion
    overdue: Floats  # working: since the vendor that it is at should have sent it back
    only_leads: Flags  # it needs no machine any more, so its last lead counts from now

    @classmethod
    def none(cls, count: int) -> Self:
        return cls(*np.zeros((4, count)), np.zeros(count, np.bool_))  # type: ignore[call-arg]

    @classmethod
    def on_floor(cls, shop: Shop, floor: FloorState, now: float) -> Self:
        """As they fall in a simulation of the floor from the clock minute `now`."""
        queue, calendar, moment = floor.queue, shop.calendar, floor.start.now
        steps, count = queue.steps, len(queue.ready_clock)
        at_work = (queue.machine != NONE) | (queue.started_clock > queue.ready_clock)
        ready = np.maximum(queue.ready_clock, now)
        held = _held_minutes(calendar, ready, queue.terms.release_clock) * ~at_work
        if not steps.lead_minutes.any():
            return cls.none(count)._replace(idle=held)
        ran = run(shop.arrays, queue.compile(shop), floor.start, NO_LUCK, ALL_JOBS)
        sent = np.nan_to_num(ran.lead_from, nan=now)
        is_last, only_leads = _last_leads(steps, (ran.machine != NONE) & (sent >= now))
        away, back = calendar.working(sent), calendar.working(sent + steps.lead_minutes)
        inside = np.maximum(back - np.maximum(away, moment), 0) * ~is_last
        return cls(
            (held + _by_job(steps, inside)) * ~only_leads,
            _by_job(steps, steps.lead_minutes),
            np.where(
                only_leads, ran.back_clock - now, _by_job(steps, steps.lead_minutes * is_last)
            ),
            _by_job(steps, np.maximum(moment - back, 0)),
            only_leads,
        )

    @classmethod
    def unsimulated(cls, calendar: Calendar, jobs: History, now: float) -> Self:
        """For jobs that have not begun, as if their work took no time."""
        steps, release = jobs.steps, jobs.terms.release_clock
        is_last, only_leads = _last_leads(steps, jobs.needs_machine)
        last_lead, lead = (_by_job(steps, steps.lead_minutes * part) for part in (is_last, True))
        ready = np.maximum(jobs.jobs.arrival, now)
        begin = np.maximum(ready, release)
        idle = _held_minutes(calendar, ready, begin + lead - last_lead) * ~only_leads
        last_lead += (begin - now) * only_leads
        return cls(idle, lead, last_lead, np.zeros(len(lead)), only_leads)

    def cut_from(self, queue: JobQueue, now: float) -> JobQueue:
        """The jobs without their last lead times."""
        if not self.last_lead.any() and not self.only_leads.any():
            return queue
        steps = queue.steps
        on_machine = (steps.function != NONE) & ~self.only_leads[steps.job_of_step()]
        is_last, _ = _last_leads(steps, on_machine)
        kept = on_machine | ~is_last
        steps = steps._replace(lead_minutes=steps.lead_minutes * ~is_last)
        release = np.where(self.only_leads, -np.inf, queue.terms.release_clock)
        return queue._replace(
            steps=steps.regroup(np.append(0, kept.cumsum())[steps.first_step], kept.nonzero()[0]),
            terms=queue.terms._replace(release_clock=release),
            ready_clock=np.where(self.only_leads, now, queue.ready_clock),
            machine=np.where(self.only_leads, NONE, queue.machine),
        )


def minutes_in_shop(
    calendar: Calendar, since: Floats | float, completed: Floats, idle: Floats, last_lead: Floats
) -> Floats:
    """The working minutes that a completion leaves for work and queueing. They may be below 0."""
    return calendar.working(completed - last_lead) - calendar.working(np.asarray(since)) - idle


def _held_minutes(calendar: Calendar, ready: Floats, release: Floats) -> Floats:
    return calendar.working(np.maximum(ready, release)) - calendar.working(ready)


def _last_leads(steps: StepTable, on_machine: Flags) -> tuple[Flags, Flags]:
    """The steps after which no machine is needed, and the jobs that have only lead times."""
    used = np.append(0, on_machine.cumsum())
    is_last = used[1:] == used[steps.first_step[1:]][steps.job_of_step()]
    has_lead = _by_job(steps, steps.lead_minutes) > 0
    return is_last, has_lead & (np.diff(used[steps.first_step]) == 0)


def _by_job(steps: StepTable, values: Floats) -> Floats:
    return np.bincount(steps.job_of_step(), values, len(steps.first_step) - 1).astype(np.float64)
