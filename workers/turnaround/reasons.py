"""Says why a forecast is what it is: where the hours until a job's delivery go."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from messages.job import Job
from shopsim.arrays import ALL_JOBS, NO_LUCK, NONE, Floats
from shopsim.calendars import to_minutes
from shopsim.completions import work_ends
from shopsim.engine import run
from workers.turnaround.forecast import Deliveries, JobForecast, ShopForecast, ShopJob

_HOUR = timedelta(hours=1)
_LEAST_HOURS = 0.05  # less than this rounds to nothing
_QUEUES_NAMED = 3


class Reasons(NamedTuple):
    """Clock hours. All but the margin add up to the time from now to the expected delivery."""

    work_hours: float  # its own steps on machines, with their setups
    queue_hours: dict[str, float]  # by function, the longest first: behind the jobs already there
    # What the shop's record adds to that: jobs that come later and get ahead, and usual delays.
    usual_delay_hours: float
    vendor_hours: float
    waiting_hours: float  # for its material, or for a pause to end
    closed_hours: float  # other than while it waits or is at a vendor
    delivery_hours: float
    margin_hours: float  # from the expected delivery to the promised one

    @property
    def total_hours(self) -> float:
        own = self.work_hours + sum(self.queue_hours.values()) + self.usual_delay_hours
        away = self.vendor_hours + self.waiting_hours + self.delivery_hours
        return own + away + self.closed_hours

    def parts(self) -> list[tuple[str, float]]:
        """What the hours go on, the most first, in words that follow "3 h". None is near zero."""
        queues = [(f"in the queue for {name}", hours) for name, hours in self.queue_hours.items()]
        parts = [
            ("of work", self.work_hours),
            *queues[:_QUEUES_NAMED],
            ("in other queues", sum(hours for _, hours in queues[_QUEUES_NAMED:])),
            ("of this shop's usual delays", self.usual_delay_hours),
            ("at vendors", self.vendor_hours),
            ("waiting for material or paused", self.waiting_hours),
            ("while the shop is closed", self.closed_hours),
            ("for delivery", self.delivery_hours),
        ]
        return sorted((part for part in parts if part[1] >= _LEAST_HOURS), key=lambda p: -p[1])

    def sentence(self) -> str:
        parts = [f"{_hours(hours)} {what}" for what, hours in self.parts()]
        listed = " and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))
        said = f"Expected in {_hours(self.total_hours)}: {listed}." if parts else "Expected now."
        if self.margin_hours < _LEAST_HOURS:
            return said
        return f"{said} The promise adds a margin of {_hours(self.margin_hours)}."


class Explained(NamedTuple):
    """As in `Deliveries`. A job that its shop cannot make at present is left out."""

    open_jobs: dict[str, Reasons]
    reserved: dict[str, Reasons]
    orders: dict[str, Reasons]


class _Simulated(NamedTuple):
    """One job up to its last machine, in minutes from now. `*_clock` count closed hours too."""

    work: float
    queues: dict[str, float]
    vendor: float
    vendor_clock: float
    waiting: float
    waiting_clock: float


def explain(
    forecast: ShopForecast, orders: Sequence[Job] = (), deliveries: Deliveries | None = None
) -> Explained:
    """The reasons for `forecast.deliveries(orders)`. Pass those if they are at hand."""
    jobs = [*forecast.held, *map(forecast.as_order, orders)]
    pairs = iter(zip(jobs, _simulate(forecast, orders) if jobs else (), strict=True))
    return Explained._make(
        {
            found.job.id: _reasons(forecast, found, *pair)
            for found, pair in zip(part.values(), pairs, strict=False)
            if found.lacking is None
        }
        for part in deliveries or forecast.deliveries(orders)
    )


def _simulate(forecast: ShopForecast, orders: Sequence[Job]) -> list[_Simulated]:
    shop, (jobs, start), now = forecast.learned, forecast.compile(orders), to_minutes(forecast.now)
    ran, steps = run(shop.arrays, jobs, start, NO_LUCK, ALL_JOBS), jobs.steps
    job, count = steps.job_of_step(), len(jobs.ready)
    ready, began, freed, ended = (
        np.maximum(times, start.now)
        for times in (jobs.ready, ran.start, work_ends(shop.calendar, ran), ran.end)
    )
    is_first = np.diff(job, prepend=NONE) != 0
    queued = began - np.where(is_first, ready[job], np.roll(ended, 1))
    away = np.fmax(ran.lead_from + steps.lead_minutes - np.maximum(ran.lead_from, now), 0)

    def by_job(minutes: Floats) -> list[float]:
        return np.bincount(job, minutes, count).astype(np.float64).tolist()  # type: ignore[no-any-return]

    names = list(shop.function_index)
    queues: list[dict[str, float]] = [defaultdict(float) for _ in range(count)]
    for step in np.flatnonzero((queued > 0) & (steps.function != NONE)):
        queues[job[step]][names[steps.function[step]]] += float(queued[step])
    waits = (ready - start.now).tolist(), np.maximum(jobs.earliest_clock - now, 0).tolist()
    columns = by_job(freed - began), queues, by_job(ended - freed), by_job(away), *waits
    return list(map(_Simulated._make, zip(*columns, strict=True)))


def _reasons(
    forecast: ShopForecast, found: JobForecast, job: ShopJob, simulated: _Simulated
) -> Reasons:
    """Shares out the forecast's time. If that is less than the simulated one, queues give way
    first, and then work."""
    calendar, now = forecast.learned.calendar, to_minutes(forecast.now)
    left = to_minutes(found.expected) - now

    def take(minutes: float) -> float:
        nonlocal left
        taken = min(max(minutes, 0.0), left)
        left -= taken
        return taken / 60

    delivery = take(job.delivery_minutes)
    # A job that needs no machine has any wait for its material in its last lead time.
    stated = 60 * sum(step.lead_hours or 0 for step in job.steps_left)
    release = to_minutes(job.job.release) - now if job.job.release else 0.0
    needs_machine = any(step.needs_machine for step in job.steps_left)
    waiting = 0.0 if needs_machine or not stated else take(min(release, job.last_lead_minutes))
    vendor = take(job.last_lead_minutes - 60 * waiting)

    in_shop = float(calendar.working(now + left) - calendar.working(now))
    in_shop = max(in_shop - simulated.vendor - simulated.waiting, 0.0)
    work = take(min(simulated.work, in_shop))
    planned = sum(simulated.queues.values())
    queued = take(min(planned, in_shop - 60 * work))
    delay = take(in_shop - 60 * (work + queued))
    waiting += take(simulated.waiting_clock)
    vendor += take(simulated.vendor_clock)
    longest = sorted(simulated.queues.items(), key=lambda queue: -queue[1])
    queues = {name: queued * minutes / planned for name, minutes in longest if queued}
    margin = (found.promised - found.expected) / _HOUR
    return Reasons(work, queues, delay, vendor, waiting, left / 60, delivery, margin)


def _hours(hours: float) -> str:
    """All parts are in one unit, so that a reader can add them up."""
    return f"{hours:,.{1 if hours < 100 else 0}f}".removesuffix(".0") + " h"
