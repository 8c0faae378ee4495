"""A shop's open jobs in the order in which to work on them."""

from datetime import datetime
from typing import NamedTuple

from pydantic import BaseModel, Field

from messages.shop import ShopProfile
from shopmesh.operations.floor.jobs import FloorJob, FloorMachine, read_machines, read_shop_time
from shopmesh.operations.floor.plan import PlannedJob, ShopPlan, make_plan
from workers.ledger.reads.floor import read_floor_jobs
from workers.ledger.reads.shops import read_profile
from workers.runtime.database import Database


class QueueEntry(BaseModel):
    job: str
    step: int = Field(description="Its first step that is not reported done, or else its last.")
    function: str
    machine: str | None = Field(description="Null if the step needs none, or the shop has none.")
    start: datetime = Field(description="Of that step. One that is under way has the shop's now.")
    expected: datetime = Field(description="When the job should reach its customer.")
    stage: str = Field(description="`waiting`, `running`, `paused`, `made` or `withdrawn`.")


class Turn(NamedTuple):
    """A job's next step. `start` and `planned` are None for a job that the plan lacks."""

    job: FloorJob
    machine: str | None
    start: datetime | None
    planned: PlannedJob | None


class Queue(NamedTuple):
    turns: list[Turn]  # of the open jobs
    coming: list[Turn]
    machines: dict[str, FloorMachine]


def list_queue(db: Database, shop_id: str) -> list[QueueEntry]:
    profile = read_profile(db, shop_id)
    plan = make_plan(db, profile)
    return [
        QueueEntry(
            job=job.id,
            step=job.number,
            function=job.step.function,
            machine=machine,
            start=start,
            expected=planned.expected,
            stage=job.stage,
        )
        for job, machine, start, planned in read_queue(db, profile, plan).turns
        if planned and start
    ]


def read_queue(db: Database, profile: ShopProfile, plan: ShopPlan | None) -> Queue:
    """The jobs as they stand now, in the order of a plan that may be a little older."""
    now = read_shop_time(db, profile.id).now
    machines = read_machines(db, profile, now)
    turns, coming = (
        [turn_of(FloorJob(record, now), plan, machines) for record in records]
        for records in read_floor_jobs(db, profile.id)
    )
    turns.sort(key=lambda turn: (turn.job.stage != "running", not turn.start, turn.start or now))
    return Queue(turns, coming, machines)


def turn_of(job: FloorJob, plan: ShopPlan | None, machines: dict[str, FloorMachine]) -> Turn:
    planned = plan.jobs.get(job.id) if plan else None
    slot = planned.slots.get(job.number) if planned else None
    machine, start = slot or (None, None)
    if plan and planned and slot is None:
        # The forecast takes it as done already, unless the shop cannot do it at all.
        is_stuck = job.step.needs_machine and not job.able_machines(machines)
        start = planned.expected if is_stuck else plan.now
    if job.stage == "running" and job.machine in machines:
        machine = job.machine
    elif machine not in machines:
        able = job.able_machines(machines)
        machine = min(able, key=lambda name: machines[name].is_down, default=None)
    return Turn(job, machine, start, planned)
