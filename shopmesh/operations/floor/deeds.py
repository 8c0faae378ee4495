"""The events by which a foreman's tap is reported."""

from datetime import datetime, timedelta
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, Field

from messages import limits
from messages.errors import InputError
from messages.fields import Name
from messages.job import JobData
from messages.shop import ShopProfile
from shopmesh.operations.floor.jobs import FloorJob, FloorMachine, Stage

JobDeed = Literal[
    "arrive", "start", "done", "part", "pause", "resume", "finish", "refuse", "cancel", "reopen"
]
Deed = JobDeed | Literal["undo", "down", "up", "walk_in"]

_IN_HAND: tuple[JobDeed, ...] = ("done", "part", "pause", "finish", "refuse")
_DEEDS: dict[Stage, tuple[JobDeed, ...]] = {
    "coming": ("arrive", "refuse"),
    "waiting": ("start", *_IN_HAND),
    "running": _IN_HAND,
    "paused": ("resume", "part", "refuse"),
    "made": ("finish",),
    "withdrawn": ("cancel", "finish"),
    "completed": ("reopen",),
    "given_up": ("reopen",),
    "gone": (),
}
_HOUR = timedelta(hours=1)


class Tap(BaseModel):
    """One press of a button."""

    deed: Deed
    subject: Name
    seen: str = Field(
        "", description="The mark of its job or machine on the page. A walk-in's is its form's."
    )
    machine: Name | None = None
    units: float | None = Field(None, ge=0, le=limits.QUANTITY, allow_inf_nan=False)
    reason: str | None = Field(None, max_length=limits.ATTRIBUTE_CHARACTERS)
    hours: float | None = Field(None, gt=0, le=limits.STEP_HOURS, allow_inf_nan=False)
    job: JobData | None = Field(None, description="A walk-in.")


class Report(NamedTuple):
    """An event of the tap's subject, less its time: its type's last two words, and its data."""

    kind: str
    data: dict[str, Any] | None = None


class Effect(NamedTuple):
    said: str  # what was done, for people
    reports: list[Report]
    undoing: Tap | None


def deeds_for(job: FloorJob) -> tuple[JobDeed, ...]:
    """What can be reported of the job now, the usual first. A walk-in is cancelled, not refused."""
    deeds = _DEEDS[job.stage]
    return deeds if job.record.is_order else tuple("cancel" if d == "refuse" else d for d in deeds)


def job_effect(
    tap: Tap, job: FloorJob, machines: dict[str, FloorMachine], time: datetime
) -> Effect:
    if tap.deed == "undo" and (last := job.last_report):
        said = f"Taken back: {job.id}, {last.words}."
        return Effect(said, [Report("report.retracted", {"reported": last.time})], None)
    if tap.deed not in deeds_for(job):
        raise InputError(f"that cannot be reported of {job.id} as it stands; look at it again")
    if tap.deed in ("start", "done", "part"):
        return Effect(*_of_step(tap, job, machines), _undoing(tap))
    if tap.deed == "refuse":  # the order moves at once, and no undoing would bring it back
        refusal = Report("job.refused", {"reason": tap.reason})
        return Effect(f"{job.id} is refused, and another shop is sought.", [refusal], None)
    plain: dict[str, tuple[str, str, dict[str, Any] | None]] = {
        "arrive": ("has arrived", "job.arrived", {"revision": job.revision}),
        "pause": ("is paused", "job.paused", {"reason": tap.reason, "until": _until(tap, time)}),
        "resume": ("goes on", "job.resumed", None),
        "finish": ("is finished", "job.completed", None),
        "cancel": ("is cancelled", "job.cancelled", None),
        "reopen": ("is open again", "job.reopened", None),
    }
    words, kind, data = plain[tap.deed]
    return Effect(f"{job.id} {words}.", [Report(kind, data)], _undoing(tap))


def machine_effect(tap: Tap, machine: FloorMachine, time: datetime) -> Effect:
    if tap.deed == "down":
        down = Report("machine.down", {"until": _until(tap, time)})
        return Effect(f"{machine.id} is down.", [down], Tap(deed="up", subject=machine.id))
    hours = (machine.until - time) / _HOUR if machine.until and machine.until > time else None
    undoing = Tap(deed="down", subject=machine.id).model_copy(update={"hours": hours})
    return Effect(f"{machine.id} works again.", [Report("machine.up")], undoing)


def walk_in_effect(tap: Tap, job: JobData | None, profile: ShopProfile) -> Effect:
    """`job` is the tap's, with the steps that this shop would do."""
    if job is None or not job.steps:
        raise InputError("give the job at least one step")
    for step in (step for step in job.steps if step.needs_machine):
        able = [
            m.functions[step.function] for m in profile.machines if step.function in m.functions
        ]
        if not able:
            raise InputError(f"no machine of {profile.id} does {step.function!r}")
        if (
            step.run_minutes is None
            and not step.lead_hours
            and not any(a.units_per_hour for a in able)
        ):
            raise InputError(f"{profile.id} has no speed for {step.function!r}; give its minutes")
    arrival = Report("job.arrived", job.model_dump(mode="json", exclude_none=True))
    return Effect(f"{tap.subject} has arrived.", [arrival], _undoing(tap))


def _of_step(
    tap: Tap, job: FloorJob, machines: dict[str, FloorMachine]
) -> tuple[str, list[Report]]:
    step, name = job.step, f"{job.id}: {job.step.function}"
    if tap.machine not in (None, *job.able_machines(machines)):
        raise InputError(f"{tap.machine} does not do {step.function}; choose another machine")
    machine = tap.machine or job.machine
    if machine in machines and machines[machine].is_down:
        if tap.deed == "start":
            raise InputError(f"{machine} is down; report that it works again, or choose another")
        machine = None  # work that names a machine would show it to be up again
    where = {"step": job.number, "machine": machine}
    if tap.deed == "start":
        return f"{name} has started.", [Report("step.started", where)]
    where["revision"] = job.revision
    if tap.deed == "part" and (tap.units is None or tap.units > step.quantity):
        raise InputError(f"say how many are done in all, from 0 to {step.quantity:,.12g}")
    if tap.deed == "part" and tap.units != step.quantity:
        count = Report("step.completed", where | {"quantity": tap.units})
        return f"{name} is at {tap.units:,.12g} of {step.quantity:,.12g}.", [count]
    done = Report("step.completed", where)
    if all(job.done[job.number :]):
        return f"{job.id} is finished.", [done, Report("job.completed")]
    return f"{name} is done.", [done]


def _undoing(tap: Tap) -> Tap:
    return Tap(deed="undo", subject=tap.subject)


def _until(tap: Tap, time: datetime) -> datetime | None:
    return time + timedelta(hours=tap.hours) if tap.hours else None
