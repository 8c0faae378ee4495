"""Plays one shop forward in time."""

import hashlib
from datetime import datetime

import numpy as np

from messages.errors import InputError
from messages.job import Job
from messages.shop import ShopProfile
from messages.shop_events import ShopEvent
from shopsim.arrays import ALL_JOBS, Floats, Luck
from shopsim.calendars import to_time
from shopsim.completions import step_clocks
from shopsim.engine import run
from shopsim.enterprise.reporter import Reporter, Timeline
from shopsim.enterprise.truth import AS_PROFILED, Drift, true_job
from shopsim.jobs import JobQueue, idle_start
from shopsim.luck import factors, spread_of
from shopsim.shop import compile_shop


class ShopPlayer:
    """A job's luck follows from the seed and its id, so it is the same wherever the job is sent.

    The past does not depend on jobs that come later, so the player simply runs all its jobs again
    when some are added. That is quick, and it leaves no second simulator to keep true.
    """

    def __init__(
        self,
        truth: ShopProfile,
        now: datetime,
        seed: int = 0,
        *,
        reports_starts: bool = False,
        drift: Drift = AS_PROFILED,
    ) -> None:
        self.now = now
        self.jobs: list[Job] = []
        self._seed, self._drift = seed, drift
        self._shop = compile_shop(truth)
        self._start = idle_start(self._shop, self._shop.calendar.working_at(now))
        self._reporter = Reporter(truth.id, tells_starts=reports_starts)
        self._queue = JobQueue.of(self._shop, [])
        self._normals = np.empty((0, 2))  # for each step: its pace and its wait
        self._timeline: Timeline | None = None

    def add(self, job: Job) -> None:
        """The job comes at its arrival time, or now if that has passed."""
        job = job.at_shop(self._shop.profile.id)
        self._shop.require_able([job])
        if job.arrival < self.now:
            job = job.model_copy(update={"arrival": self.now})
        self.jobs.append(job)
        self._timeline = None

    def advance(self, until: datetime) -> None:
        if until < self.now:
            raise InputError(f"the shop is at {self.now} and cannot go back to {until}")
        self.now = until

    def events(self) -> list[ShopEvent]:
        """What has happened since the last call, in order of time."""
        return self._reporter.events(self._played(), self.now)

    def completions(self) -> list[datetime]:
        """When each of `jobs` is done, or will be if no more are added."""
        return [to_time(done) for done in self._played().done.tolist()]

    def history(self) -> list[Job]:
        """The jobs that are done by now, with their completion times."""
        ends = zip(self.jobs, self.completions(), strict=True)
        return [job.model_copy(update={"completed": end}) for job, end in ends if end <= self.now]

    def _played(self) -> Timeline:
        if self._timeline is None:
            shop, new = self._shop, self.jobs[len(self._queue.ready_clock) :]
            made = [true_job(job, self._drift, self._random(f"{job.id} vendors")) for job in new]
            self._queue = self._queue.join(JobQueue.of(shop, made))
            jobs = self._queue.compile(shop)
            self._normals = np.concatenate([self._normals, *map(self._draw_normals, new)])
            luck = Luck(
                factors(self._normals[:, 0], spread_of(shop.profile.variability)),
                factors(self._normals[:, 1], spread_of(shop.wait_variability[jobs.steps.function])),
                abs(self._seed) % 2**62,
            )
            records = run(shop.arrays, jobs, self._start, luck, ALL_JOBS)
            clocks = step_clocks(shop.calendar, jobs, records)
            self._timeline = Timeline(shop, self.jobs, jobs, records.machine, *clocks)
        return self._timeline

    def _draw_normals(self, job: Job) -> Floats:
        return self._random(job.id).standard_normal((len(job.steps), 2))

    def _random(self, name: str) -> np.random.Generator:
        digest = hashlib.blake2b(f"{self._seed} {name}".encode(), digest_size=8).digest()
        return np.random.default_rng(int.from_bytes(digest))
