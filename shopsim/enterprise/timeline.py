"""What will happen in a played shop if no more jobs come, and how it stands at one moment."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from messages.job import Job
from shopsim.arrays import Flags, Floats, Ints, JobArrays
from shopsim.calendars import to_minutes, to_time
from shopsim.floor import Floor, OpenJob
from shopsim.shop import Shop

_ROUNDING_MINUTES = 0.5 / 60_000  # reported times are whole milliseconds


def by(times: Floats, now: datetime) -> Flags:
    return times <= to_minutes(now) + _ROUNDING_MINUTES


class Timeline(NamedTuple):
    """When and where each step of a played shop is done. Times are clock minutes."""

    shop: Shop
    jobs: Sequence[Job]
    arrays: JobArrays
    machine: Ints  # for each step
    start: Floats
    end: Floats

    @property
    def done(self) -> Floats:
        return self.end[self.arrays.steps.first_step[1:] - 1]

    def machine_id(self, step: int) -> str:
        return self.shop.profile.machines[int(self.machine[step])].id

    def started(self, now: datetime) -> Flags:
        """What starts at this very instant is not settled, since a job may yet be added at it."""
        return (self.start < to_minutes(now) - _ROUNDING_MINUTES) | by(self.end, now)

    def floor(self, now: datetime, *, with_starts: bool) -> Floor:
        is_open = by(self.arrays.ready_clock, now) & ~by(self.done, now)
        ended, started = by(self.end, now), self.started(now) & with_starts
        jobs = tuple(self._open_job(j, ended, started) for j in np.flatnonzero(is_open).tolist())
        down = {
            machine.id: stop.end
            for machine in self.shop.profile.machines
            for stop in machine.downtime
            if stop.start <= now < stop.end
        }
        steps = np.flatnonzero(ended)
        steps = steps[np.argsort(self.end[steps], kind="stable")]
        names, function = list(self.shop.function_index), self.arrays.steps.function

        def latest_of_each(group: Ints) -> list[int]:
            return list(dict(zip(group[steps].tolist(), steps.tolist(), strict=True)).values())

        last_function = {
            self.machine_id(s): names[function[s]] for s in latest_of_each(self.machine)
        }
        last_finish = {names[function[s]]: to_time(self.end[s]) for s in latest_of_each(function)}
        return Floor(now, jobs, down, last_function, last_finish)

    def _open_job(self, number: int, ended: Flags, started: Flags) -> OpenJob:
        job = self.jobs[number]
        first, after_last = self.arrays.steps.first_step[number : number + 2].tolist()
        done = tuple(ended[first:after_last].tolist())
        step = first + sum(done)
        return OpenJob(
            job,
            tuple(0.0 if over else s.quantity for s, over in zip(job.steps, done, strict=True)),
            done,
            ready_since=to_time(self.end[step - 1]) if step > first else job.arrival,
            machine=self.machine_id(step) if started[step] else None,
            started=to_time(self.start[step]) if started[step] else None,
            last_machine=self.machine_id(step - 1) if step > first else None,
        )
