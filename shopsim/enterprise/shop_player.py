"""Plays one shop forward in time, and reports as a real one would."""

import hashlib
from datetime import datetime
from typing import NamedTuple
from urllib.parse import quote

import numpy as np

from messages.errors import InputError
from messages.job import Job
from messages.shop import ShopProfile
from messages.shop_events import (
    JobArrived,
    JobCompleted,
    MachineDown,
    MachineUp,
    ShopEvent,
    StepCompleted,
    StepStarted,
)
from shopsim.arrays import ALL_JOBS, Flags, Floats, Ints, Luck
from shopsim.calendars import to_minutes, to_time
from shopsim.engine import run
from shopsim.floor import Floor, OpenJob
from shopsim.jobs import compile_jobs, idle_start, join_jobs
from shopsim.luck import factors, spread_of
from shopsim.shop import compile_shop
from shopsim.trace import job_of_step, step_clocks

_HALF_A_MILLISECOND = 0.5 / 60_000  # in minutes; reported times are rounded


class _Timeline(NamedTuple):
    """What will happen if no more jobs are added, in clock minutes."""

    job: Ints  # for each step
    machine: Ints
    start: Floats
    end: Floats
    done: Floats  # for each job


class ShopPlayer:
    """A job's luck follows from the seed and its id, so it is the same wherever the job is sent.

    The past does not depend on jobs that come later, so the player simply runs all its jobs again
    when some are added. That is quick, and it leaves no second simulator to keep true.
    """

    def __init__(
        self, truth: ShopProfile, now: datetime, seed: int = 0, *, reports_starts: bool = False
    ) -> None:
        self.now = now
        self.jobs: list[Job] = []
        self._shop = compile_shop(truth)
        self._start = idle_start(self._shop, self._shop.calendar.working_at(now))
        self._seed, self._reports_starts = seed, reports_starts
        self._arrays = compile_jobs(self._shop, [])
        self._normals = np.empty((0, 2))
        self._timeline: _Timeline | None = None
        self._reported: dict[str, Flags] = {}
        self._events_sent = 0

    def add(self, job: Job) -> None:
        """The job comes at its arrival time, or now if that has passed."""
        self._shop.require_able([job])
        self.jobs.append(
            job if job.arrival >= self.now else job.model_copy(update={"arrival": self.now})
        )
        self._timeline = None

    def advance(self, until: datetime) -> None:
        if until < self.now:
            raise InputError(f"the shop is at {self.now} and cannot go back to {until}")
        self.now = until

    def completions(self) -> list[datetime]:
        """When each of `jobs` is done, or will be if no more are added."""
        return [to_time(done) for done in self._played().done.tolist()]

    def history(self) -> list[Job]:
        """The jobs that are done by now, with their completion times."""
        ends = zip(self.jobs, self.completions(), strict=True)
        return [job.model_copy(update={"completed": end}) for job, end in ends if end <= self.now]

    def events(self) -> list[ShopEvent]:
        """What has happened since the last call, in order of time."""
        line, now, first_step = self._played(), self._now_clock(), self._arrays.first_step
        machines = [machine.id for machine in self._shop.profile.machines]
        found: list[tuple[datetime, int, type[ShopEvent], str, object]] = []
        for j in self._unreported("arrived", self._arrays.ready_clock <= now):
            found.append(
                (self.jobs[j].arrival, 0, JobArrived, self.jobs[j].id, self.jobs[j].as_data())
            )
        kinds: list[tuple[type[ShopEvent], Floats, Flags]] = [
            (StepCompleted, line.end, line.end <= now)
        ]
        if self._reports_starts:
            kinds.insert(0, (StepStarted, line.start, self._has_started(line)))
        for kind, times, happened in kinds:
            for s in self._unreported(kind.__name__, happened):
                job, step = self.jobs[line.job[s]], int(s - first_step[line.job[s]]) + 1
                data = {"step": step, "machine": machines[line.machine[s]]}
                if kind is StepCompleted:
                    data["revision"] = job.revision
                found.append((max(to_time(times[s]), job.arrival), step, kind, job.id, data))
        for j in self._unreported("completed", line.done <= now):
            job = self.jobs[j]
            time = max(to_time(line.done[j]), job.arrival)
            found.append((time, len(job.steps), JobCompleted, job.id, None))
        stops = [(m.id, stop) for m in self._shop.profile.machines for stop in m.downtime]
        for k in self._unreported("down", np.array([s.start <= self.now for _, s in stops], bool)):
            found.append(
                (stops[k][1].start, 0, MachineDown, stops[k][0], {"until": stops[k][1].end})
            )
        for k in self._unreported("up", np.array([s.end <= self.now for _, s in stops], bool)):
            found.append((stops[k][1].end, 0, MachineUp, stops[k][0], None))
        found.sort(key=lambda entry: entry[:2])
        return [self._event(kind, time, subject, data) for time, _, kind, subject, data in found]

    def floor(self) -> Floor:
        """What the events so far tell of the shop."""
        line, now, shop = self._played(), self._now_clock(), self._shop
        machines, functions = list(shop.machine_index), list(shop.function_index)
        is_open = (self._arrays.ready_clock <= now) & (line.done > now)
        started = self._has_started(line) & self._reports_starts
        jobs = tuple(self._open_job(line, j, started) for j in np.flatnonzero(is_open).tolist())

        ended = np.flatnonzero(line.end <= now)
        ended = ended[np.argsort(line.end[ended], kind="stable")]
        function = self._arrays.function[ended].tolist()
        last_function = dict(zip(line.machine[ended].tolist(), function, strict=True))
        last_finish = dict(zip(function, line.end[ended].tolist(), strict=True))
        return Floor(
            self.now,
            jobs,
            {
                machine.id: stop.end
                for machine in shop.profile.machines
                for stop in machine.downtime
                if stop.start <= self.now < stop.end
            },
            {machines[machine]: functions[f] for machine, f in last_function.items()},
            {functions[f]: to_time(end) for f, end in last_finish.items()},
        )

    def _open_job(self, line: _Timeline, number: int, started: Flags) -> OpenJob:
        job, machines = self.jobs[number], self._shop.profile.machines
        first, after_last = self._arrays.first_step[number : number + 2].tolist()
        done = tuple((line.end[first:after_last] <= self._now_clock()).tolist())
        step = first + sum(done)
        return OpenJob(
            job,
            tuple(0.0 if over else s.quantity for s, over in zip(job.steps, done, strict=True)),
            done,
            ready_since=to_time(line.end[step - 1]) if step > first else job.arrival,
            machine=machines[line.machine[step]].id if started[step] else None,
            started=to_time(line.start[step]) if started[step] else None,
            last_machine=machines[line.machine[step - 1]].id if step > first else None,
        )

    def _now_clock(self) -> float:
        return to_minutes(self.now) + _HALF_A_MILLISECOND

    def _has_started(self, line: _Timeline) -> Flags:
        """What starts at this very instant is not settled, since a job may yet be added at it."""
        now = self._now_clock()
        return (line.start < now - 2 * _HALF_A_MILLISECOND) | (line.end <= now)

    def _unreported(self, kind: str, happened: Flags) -> list[int]:
        before = self._reported.get(kind, happened[:0])
        before = np.append(before, np.zeros(len(happened) - len(before), np.bool_))
        self._reported[kind] = before | happened
        return [int(k) for k in np.flatnonzero(happened & ~before)]

    def _event(
        self, kind: type[ShopEvent], time: datetime, subject: str, data: object
    ) -> ShopEvent:
        self._events_sent += 1
        return kind.model_validate(
            {
                "specversion": "1.0",
                "id": f"e-{self._events_sent}",
                "source": f"/shops/{quote(self._shop.profile.id, safe='')}",
                "time": min(time, self.now),
                "subject": subject,
                "data": data,
            }
        )

    def _played(self) -> _Timeline:
        if self._timeline is None:
            shop, new = self._shop, self.jobs[len(self._arrays.ready) :]
            jobs = self._arrays = join_jobs(self._arrays, compile_jobs(shop, new))
            self._normals = np.concatenate([self._normals, *map(self._draw_normals, new)])
            luck = Luck(
                factors(self._normals[:, 0], spread_of(shop.profile.variability)),
                factors(self._normals[:, 1], spread_of(shop.wait_variability[jobs.function])),
                abs(self._seed) % 2**62,
            )
            records = run(shop.arrays, jobs, self._start, luck, ALL_JOBS)
            start, end = step_clocks(shop.calendar, jobs, records)
            done = end[jobs.first_step[1:] - 1]
            self._timeline = _Timeline(job_of_step(jobs), records.machine, start, end, done)
        return self._timeline

    def _draw_normals(self, job: Job) -> Floats:
        digest = hashlib.blake2b(f"{self._seed} {job.id}".encode(), digest_size=8).digest()
        return np.random.default_rng(int.from_bytes(digest)).standard_normal((len(job.steps), 2))
