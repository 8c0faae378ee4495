"""One shop's live state, as routing and forecasting read it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from pydantic import AwareDatetime, BaseModel, Field

from messages.decision_events import Placement
from messages.shop import ShopProfile
from shopsim.floor import Floor, OpenJob
from workers.ledger.records.job import NANOS_PER_UNIT, JobRecord
from workers.ledger.records.machine import MachineReport

# A machine that is down with no `until` must not attract orders, yet forecasts must end.
OPEN_ENDED_OUTAGE = timedelta(days=30)
RECENT_JOBS = 40


class ShopFacts(BaseModel):
    """The few numbers that sum up a shop's stream."""

    version: int = Field(0, description="Rises with each commit, and so guards the shop's keys.")
    last_heard: AwareDatetime | None = Field(None, description="The latest time of any event.")
    finished: int = Field(0, description="Jobs ever finished, whether still kept or not.")
    ignored: int = Field(0, description="Events of a type that this release does not know.")
    horizon: AwareDatetime | None = Field(None, description="Jobs up to then have been forgotten.")


@dataclass(frozen=True)
class LiveShop:
    """`reserved` are the orders on their way here, in the order in which they will arrive.

    `routed` has the decision for each of `open_jobs` that is not a walk-in.
    """

    profile: ShopProfile
    open_jobs: tuple[JobRecord, ...] = ()
    reserved: tuple[Placement, ...] = ()
    routed: Mapping[str, Placement] = field(default_factory=dict)
    machines: Mapping[str, MachineReport] = field(default_factory=dict)
    recent_jobs: tuple[JobRecord, ...] = ()  # the latest to leave, which last used the machines

    def floor(self, now: datetime) -> Floor:
        """The floor as reported, with the reserved orders arriving as soon as they can."""
        jobs = [open_job(record) for record in self.open_jobs]
        for order in (placement.job for placement in self.reserved):
            arrival = max(now, order.arrival)
            jobs.append(OpenJob.untouched(order.model_copy(update={"arrival": arrival})))
        down = {
            machine: report.until or now + OPEN_ENDED_OUTAGE
            for machine, report in self.machines.items()
            if report.is_down(now)
        }
        finishes = sorted(f for r in self.open_jobs + self.recent_jobs for f in _finishes(r))
        last_function = {machine: function for _, function, machine in finishes if machine}
        last_finish = {function: time for time, function, _ in finishes}
        return Floor(now, tuple(jobs), down, last_function, last_finish)


def _finishes(record: JobRecord) -> Iterator[tuple[datetime, str, str]]:
    """The time, function and machine, if named, of each step that is known to have ended."""
    steps = record.versions[max(record.versions)].job.steps
    for number, step in enumerate(steps, 1):
        report = record.reports.get(number)
        if report and (report.quantity is None or report.quantity >= step.quantity):
            yield report.time, step.function, report.machine or ""
        elif number == len(steps) and record.completed:
            yield record.completed, step.function, ""


def open_job(record: JobRecord) -> OpenJob:
    """How far an open job has got, by its step reports."""
    job, left = record.job(), [nanos for _, nanos in record.remaining_nanos()]
    done = tuple(not nanos and n in record.reports for n, nanos in enumerate(left, 1))
    current = done.index(False) + 1 if False in done else len(done) + 1
    previous, partial = record.reports.get(current - 1), record.reports.get(current)
    start = record.starts.get(current)
    # What remains is counted from the latest report, so the time worked must be too.
    started = None if start is None else max(start.time, (partial or start).time)
    return OpenJob(
        job=job,
        remaining=tuple(nanos / NANOS_PER_UNIT for nanos in left),
        done=done,
        ready_since=previous.time if previous else job.arrival,
        machine=start.machine if start else None,
        started=started,
        last_machine=previous.machine if previous else None,
    )
