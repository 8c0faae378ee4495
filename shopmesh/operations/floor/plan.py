"""A shop's plan: its forecast, step by step. Making one simulates the shop."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from messages.shop import ShopProfile
from shopmesh.operations.floor.jobs import read_shop_time
from workers.ledger.reads.floor import read_change_marks
from workers.ledger.reads.shops import read_live_shop
from workers.runtime.database import Database

if TYPE_CHECKING:
    from shopmesh.reports.gantt import Gantt

CHART_DAYS = 28
_MOST_BARS = 1_200


class Slot(NamedTuple):
    machine: str | None
    start: datetime


class LaterStep(NamedTuple):
    job: str
    number: int
    start: datetime


class PlannedJob(NamedTuple):
    """`expected` is as its customer sees it, with any delivery. `slots` are by step number."""

    due: datetime | None
    expected: datetime
    is_at_risk: bool
    slots: dict[int, Slot]


@dataclass(frozen=True)
class ShopPlan:
    now: datetime
    jobs: dict[str, PlannedJob]  # open and reserved
    steps_at: dict[str, list[LaterStep]]  # by machine, the earliest first
    chart: "Gantt"
    warning: str | None

    @cached_property
    def at_risk(self) -> list[str]:
        """The soonest due first."""
        found = ((job.due, name) for name, job in self.jobs.items() if job.is_at_risk and job.due)
        return [name for _, name in sorted(found)]


def plan_mark(db: Database, shop_id: str) -> str:
    """Changes when the plan may have: with the shop's state, and with each minute."""
    minutes = [int(time.timestamp() // 60) for time in read_shop_time(db, shop_id)]
    return f"{read_change_marks(db, [shop_id])} {minutes}"


def make_plan(db: Database, profile: ShopProfile) -> ShopPlan:
    # Imported here, so that the web server starts without the simulator.
    from shopmesh.reports.gantt import StepLabel, lay_out_spans
    from shopsim.calendars import to_minutes, to_time
    from shopsim.runs.simulation import Spans
    from workers.routing.policy import LIKELY
    from workers.turnaround.service.loading import load_forecast
    from workers.turnaround.work_plan import WorkPlan

    now = read_shop_time(db, profile.id).now
    forecast = load_forecast(db, read_live_shop(db, profile), now)
    work = WorkPlan.of(forecast)
    jobs = [
        PlannedJob(one.job.due, one.expected, one.on_time_chance < LIKELY - 1e-9, {})
        for one in work.jobs
    ]
    steps_at: dict[str, list[LaterStep]] = {machine.id: [] for machine in profile.machines}
    for (place, number), (machine, start) in work.first_spans().items():
        name = None if machine is None else profile.machines[machine].id
        slot = jobs[place].slots[number] = Slot(name, max(now, to_time(start)))
        if name is not None:
            steps_at[name].append(LaterStep(work.jobs[place].job.id, number, slot.start))
    for steps in steps_at.values():
        steps.sort(key=lambda step: step.start)

    def label(step: int) -> StepLabel:
        place, number = int(work.job[step]), int(work.number[step])
        job = work.jobs[place].job
        function = job.steps[number - 1].function
        return StepLabel(job.id, place, number, function, jobs[place].is_at_risk)

    # One job that is paused for good must not squeeze this week into a corner.
    soon = int((work.spans.start < to_minutes(now + timedelta(days=CHART_DAYS))).sum())
    spans = Spans._make(column[:soon] for column in work.spans)
    chart = lay_out_spans(forecast.learned, spans, label, _MOST_BARS)
    chart = chart._replace(left_out=chart.left_out + len(work.spans.step) - soon)
    by_id = {found.job.id: planned for found, planned in zip(work.jobs, jobs, strict=True)}
    return ShopPlan(now, by_id, steps_at, chart, forecast.warning)
