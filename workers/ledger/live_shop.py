"""One shop's live state, as routing and forecasting read it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from messages.decision_events import Placement
from messages.shop import ShopProfile
from shopsim.floor import Floor, OpenJob
from workers.ledger.job_record import NANOS_PER_UNIT, JobRecord
from workers.ledger.machine_report import MachineReport

# A machine that is down with no `until` must not attract orders, yet forecasts must end.
OPEN_ENDED_OUTAGE = timedelta(days=30)


@dataclass(frozen=True)
class LiveShop:
    """`reserved` are orders on their way here. `routed` are those of `open_jobs` that were."""

    profile: ShopProfile
    open_jobs: tuple[JobRecord, ...] = ()
    reserved: tuple[Placement, ...] = ()
    routed: Mapping[str, Placement] = field(default_factory=dict)
    machines: Mapping[str, MachineReport] = field(default_factory=dict)

    def floor(self, now: datetime) -> Floor:
        """The floor as reported, with the reserved orders arriving at `now`, oldest first."""
        jobs = [open_job(record) for record in self.open_jobs]
        jobs += [
            OpenJob.untouched(p.job.model_copy(update={"arrival": now})) for p in self.reserved
        ]
        down = {
            machine: report.until or now + OPEN_ENDED_OUTAGE
            for machine, report in self.machines.items()
            if report.is_down(now)
        }
        return Floor(now, tuple(jobs), down)


def open_job(record: JobRecord) -> OpenJob:
    """How far an open job has got, by its step reports."""
    job, left = record.job(), [nanos for _, nanos in record.remaining_nanos()]
    done = tuple(not nanos and n in record.reports for n, nanos in enumerate(left, 1))
    current = done.index(False) + 1 if False in done else len(done) + 1
    previous, partial = record.reports.get(current - 1), record.reports.get(current)
    start = record.starts.get(current)
    return OpenJob(
        job=job,
        remaining=tuple(nanos / NANOS_PER_UNIT for nanos in left),
        done=done,
        ready_since=previous.time if previous else job.arrival,
        machine=start.machine if start else None,
        # What remains is counted from the latest report, so the time worked must be too.
        started=max(start.time, partial.time)
        if start and partial
        else start.time
        if start
        else None,
        last_machine=previous.machine if previous else None,
    )
