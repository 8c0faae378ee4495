"""Tells what happens in a played shop, as the events of the contract."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import count
from typing import NamedTuple
from urllib.parse import quote

import numpy as np

from messages.job import Job
from messages.shop_events import (
    JobArrived,
    JobCompleted,
    MachineDown,
    MachineUp,
    ShopEvent,
    StepCompleted,
    StepStarted,
)
from shopsim.arrays import NONE, Flags, Floats, Ints, JobArrays
from shopsim.calendars import to_minutes, to_time
from shopsim.shop import Shop

_ROUNDING_MINUTES = 0.5 / 60_000  # reported times are whole milliseconds


def happened_by(times: Floats, now: datetime) -> Flags:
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

    def machine_id(self, step: int) -> str | None:
        """None for a step that is all lead time."""
        machine = int(self.machine[step])
        return None if machine == NONE else self.shop.profile.machines[machine].id

    def started(self, now: datetime) -> Flags:
        """The steps begun by now. A start at this instant is left out: a new job may undo it."""
        return (self.start < to_minutes(now) - _ROUNDING_MINUTES) | happened_by(self.end, now)


class _News(NamedTuple):
    time: datetime
    step: int  # keeps one job's events in order within an instant
    kind: type[ShopEvent]
    subject: str
    data: object = None


class Reporter:
    """Turns a shop's timeline into events, and gives each event only once."""

    def __init__(self, shop_id: str, *, tells_starts: bool) -> None:
        self.tells_starts = tells_starts
        self._source = f"/shops/{quote(shop_id, safe='')}"
        self._told: dict[type[ShopEvent], Flags] = {}
        self._numbers = count(1)

    def events(self, line: Timeline, now: datetime) -> list[ShopEvent]:
        news = [*self._arrivals(line, now), *self._progress(line, now), *self._outages(line, now)]
        return [
            item.kind.model_validate(
                {
                    "specversion": "1.0",
                    "id": f"e-{next(self._numbers)}",
                    "source": self._source,
                    "time": min(item.time, now),
                    "subject": item.subject,
                    "data": item.data,
                }
            )
            for item in sorted(news, key=lambda item: item[:2])
        ]

    def _arrivals(self, line: Timeline, now: datetime) -> Iterator[_News]:
        for number in self._untold(JobArrived, happened_by(line.arrays.ready_clock, now)):
            job = line.jobs[number]
            yield _News(job.arrival, 0, JobArrived, job.id, job.as_data())

    def _progress(self, line: Timeline, now: datetime) -> Iterator[_News]:
        job_of, first_step = line.arrays.steps.job_of_step(), line.arrays.steps.first_step
        starts = self._untold(StepStarted, line.started(now) & self.tells_starts)
        ends = self._untold(StepCompleted, happened_by(line.end, now))
        for kind, times, steps in (
            (StepStarted, line.start, starts),
            (StepCompleted, line.end, ends),
        ):
            for step in steps:
                job, number = line.jobs[job_of[step]], step - int(first_step[job_of[step]]) + 1
                time = max(to_time(times[step]), job.arrival)
                data = {"step": number, "machine": line.machine_id(step), "revision": job.revision}
                yield _News(time, number, kind, job.id, data)
                if kind is StepCompleted and number == len(job.steps):
                    yield _News(time, number, JobCompleted, job.id)

    def _outages(self, line: Timeline, now: datetime) -> Iterator[_News]:
        stops = [(m.id, stop) for m in line.shop.profile.machines for stop in m.downtime]
        for k in self._untold(MachineDown, np.array([s.start <= now for _, s in stops], np.bool_)):
            machine, stop = stops[k]
            yield _News(stop.start, 0, MachineDown, machine, {"until": stop.end})
        for k in self._untold(MachineUp, np.array([s.end <= now for _, s in stops], np.bool_)):
            machine, stop = stops[k]
            yield _News(stop.end, 0, MachineUp, machine)

    def _untold(self, kind: type[ShopEvent], happened: Flags) -> list[int]:
        told = self._told.get(kind, happened[:0])
        told = np.append(told, np.zeros(len(happened) - len(told), np.bool_))
        self._told[kind] = told | happened
        return [int(k) for k in np.flatnonzero(happened & ~told)]
