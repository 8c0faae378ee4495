"""Any job as a person looks it up, be it an order or a walk-in: where it stands, and will end."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple

from messages.decision_events import JobDeclined, Placement, Refusal
from messages.errors import InputError
from messages.job import Job, Step
from shopmesh.operations.orders import UnknownOrderError
from workers.ledger.reads.orders import OrderProgress, read_progress
from workers.ledger.reads.search import search_jobs
from workers.ledger.records.job import NANOS_PER_UNIT, JobRecord
from workers.ledger.records.lifecycle import stays_at_shop
from workers.ledger.records.order import OrderRecord
from workers.routing.service.current_forecasts import CurrentForecast, read_forecast
from workers.routing.service.risk_store import jobs_at_risk
from workers.runtime.database import Database


class StepProgress(NamedTuple):
    """`time` and `machine` are of the latest report. A step may be done with none."""

    step: Step
    state: Literal["to_do", "begun", "done"] = "to_do"
    units_done: float = 0
    time: datetime | None = None
    machine: str | None = None


@dataclass(frozen=True)
class JobView:
    """`forecast` is None unless a shop holds the job, and has been checked with this revision."""

    id: str
    progress: OrderProgress
    forecast: CurrentForecast | None

    @property
    def order(self) -> OrderRecord:
        return self.progress.order

    @property
    def job(self) -> Job | None:
        """None if only its cancellation came."""
        return self.order.job

    @property
    def record(self) -> JobRecord | None:
        """What its shop has of it, while that is kept."""
        dates = self.progress.dates
        return dates if isinstance(dates, JobRecord) and dates.versions else None

    @property
    def is_walk_in(self) -> bool:
        return self.order.shop is not None and self.order.decision is None

    @property
    def stage(self) -> str:
        """The order's stage, or else `returned` or `paused`, which are cases of two of them."""
        stage, order = self.progress.stage, self.order
        if stage == "cancelled" and order.returned and not order.cancelled:
            return "returned"
        return "paused" if stage == "in_shop" and self.progress.pause else stage

    @property
    def is_held(self) -> bool:
        """Whether a shop has it or expects it, so that it has a forecast or soon will."""
        return self.progress.stage in ("routed", "in_shop")

    @property
    def can_change(self) -> bool:
        """Whether the desk can still revise or cancel it."""
        is_over = self.stage in ("completed", "cancelled")
        return self.job is not None and not is_over and not self.is_walk_in

    @property
    def stays_at_shop(self) -> bool:
        """Whether a revision would go to the shop that has the order, whatever others offer."""
        return stays_at_shop(self.order, self.progress.dates)

    @property
    def last_revision(self) -> int:
        """The highest that was placed, even if it was declined."""
        return max([*self.order.revisions, self.job.revision if self.job else 0])

    @property
    def placement(self) -> Placement | None:
        """The decision that stands, if it gave the order a shop."""
        return None if self.stage == "waiting" else self.order.placement

    @property
    def refusal(self) -> Refusal | None:
        """The decision that stands, if it declined the order."""
        decision = self.order.decision if self.stage == "declined" else None
        return decision.data if isinstance(decision, JobDeclined) else None

    @property
    def has_newer_report(self) -> bool:
        """Whether its shop has spoken of it since its forecast was made."""
        record, forecast = self.record, self.forecast
        return bool(
            record and forecast and record.is_open and record.last_heard != forecast.last_heard
        )

    def steps(self) -> list[StepProgress]:
        """As its shop has them, or else as they were ordered."""
        record, is_completed = self.record, self.stage == "completed"
        if record is None or self.stage == "waiting":
            steps = self.job.at_shop(self.order.shop or "").steps if self.job else ()
            return [StepProgress(step, "done" if is_completed else "to_do") for step in steps]
        found = []
        for step, start, report, nanos_left, implied_at in record.progress():
            latest = start if start and not (report and report.time >= start.time) else report
            units = round(step.quantity - nanos_left / NANOS_PER_UNIT, 9)
            machine = (latest.machine if latest else None) or (start.machine if start else None)
            if is_completed or (not nanos_left and (report or implied_at)):
                time = report.time if report and not nanos_left and not implied_at else None
                found.append(StepProgress(step, "done", step.quantity, time, machine))
            elif latest and (units or latest is start):  # a count of 0 takes a start back
                found.append(StepProgress(step, "begun", units, latest.time, machine))
            else:
                found.append(StepProgress(step))
        return found


def view_job(db: Database, job_id: str, shop: str | None = None) -> JobView:
    """With `shop`, that shop's own walk-in comes before an order of the same id."""
    if (progress := read_progress(db, job_id, shop)) is None:
        raise UnknownOrderError(f"there is no order {job_id!r}; ids are matched exactly")
    view, order = JobView(job_id, progress, None), progress.order
    if not (view.is_held and order.shop and order.job):
        return view
    revision = max(view.record.versions) if view.record else order.job.revision
    forecast = read_forecast(db, order.shop, job_id)
    return JobView(
        job_id, progress, forecast if forecast and forecast.revision == revision else None
    )


def better_shop(db: Database, view: JobView) -> str | None:
    """Where a job that is at risk would do better, as found when it came to be so."""
    if not (view.forecast and view.forecast.is_at_risk and (shop := view.order.shop)):
        return None
    return next((r.better_shop for r in jobs_at_risk(db, [shop])[shop] if r.job == view.id), None)


def view_jobs(db: Database, names: list[tuple[str, str | None]]) -> list[JobView]:
    """Of pairs of an id and a shop. One that has just gone, or is unreadable, is left out."""
    views = []
    for job_id, shop in names:
        with suppress(InputError):
            views.append(view_job(db, job_id, shop))
    return views


def find_jobs(
    db: Database, text: str, count: int, start: int = 0
) -> tuple[list[JobView], int | None]:
    """A page of the jobs that hold the text, and the `start` of the next page, if there is one."""
    names, older = search_jobs(db, text, count, start)
    return view_jobs(db, list(names)), older
