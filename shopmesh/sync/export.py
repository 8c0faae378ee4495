"""What a shop's own system says of its jobs at one moment."""

from collections import defaultdict
from collections.abc import Container
from datetime import datetime
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, FailFast, Field, model_validator

from messages.fields import Name, Quantity, StepNumber, Time
from messages.job import Job
from messages.optional import optional
from shopmesh.files.records import JobFile


class _Part(BaseModel):
    # A misspelt key would complete jobs, or undo their progress.
    model_config = ConfigDict(frozen=True, extra="forbid")


class StepDone(_Part):
    """How far one step has come."""

    step: StepNumber
    quantity: Quantity | None = optional("The units made so far; none: the whole step.")
    started: Time | None = optional("When work on it last began.")
    time: Time | None = optional("When it came so far; none: by the time of the export.")
    machine: Name | None = optional("Where it was worked on.")


class ListedJob(_Part):
    job: Job
    finished: bool = optional("For a job that is done, and has no `completed` time.", False)
    done: tuple[StepDone, ...] = optional("The steps that have begun.", ())

    @property
    def is_finished(self) -> bool:
        return self.finished or self.job.completed is not None

    @model_validator(mode="after")
    def _steps_exist(self) -> Self:
        if (last := max((done.step for done in self.done), default=0)) > len(self.job.steps):
            raise ValueError(f"done: the job {self.job.id!r} has no step {last}")
        return self


class Export(_Part):
    """All of a shop's open jobs, and any number of those that have ended."""

    time: Time = Field(description="When it was taken.")
    jobs: Annotated[list[ListedJob], FailFast()]
    cancelled: Annotated[list[Name], FailFast()] = Field([], description="Ids of jobs.")
    shows_progress: bool = Field(
        False, description="Whether a step that is not in `done` is known not to have begun."
    )
    unread: Annotated[list[str], FailFast()] = Field(
        [], description="Ids of jobs that could not be read. They are left as they stand."
    )
    unread_rows: int = Field(0, ge=0, description="Unreadable rows whose job is not known.")

    @model_validator(mode="after")
    def _each_job_once(self) -> Self:
        seen = set(self.cancelled)
        for listed in self.jobs:
            if listed.job.id in seen:
                raise ValueError(f"the job {listed.job.id!r} is listed twice; list it once")
            seen.add(listed.job.id)
        return self


def export_of(file: JobFile, time: datetime) -> Export:
    """Where a file has several revisions of a job, the highest stands."""
    latest = {job.id: job for job in sorted(file.jobs, key=lambda job: job.revision)}
    done = steps_done(file)
    return Export(
        time=time,
        jobs=[
            ListedJob(job=job, finished=job.id in file.finished, done=done.get(job.id, ()))
            for job in latest.values()
        ],
        cancelled=sorted(file.cancelled - latest.keys()),
        shows_progress=bool(done) or _has_progress_columns(file),
        unread=sorted({problem.job for problem in file.skipped if problem.job}),
        unread_rows=len({problem.place for problem in file.skipped if not problem.job}),
    )


def _has_progress_columns(file: JobFile) -> bool:
    fields = file.columns.keys()
    return bool(fields & {"step_status", "remaining"}) or {"ordered", "quantity"} <= fields


def steps_done(
    file: JobFile, only: Container[str] | None = None
) -> dict[str, tuple[StepDone, ...]]:
    """By job, the steps that have begun, whether the file says so with times or without."""
    steps: dict[str, dict[int, dict[str, object]]] = defaultdict(dict)
    for report in (r for r in file.reports if only is None or r.job in only):
        said = steps[report.job].setdefault(report.step, {"quantity": 0.0})
        said["machine"] = report.machine
        if report.start != report.end:
            said["started"] = report.start
        if report.end is not None:
            said |= {"quantity": report.total, "time": report.end}
    for work in (w for w in file.work_done if only is None or w.job in only):
        said = steps[work.job].setdefault(work.step, {})
        said["quantity"] = None if work.is_finished else work.units
    return {
        job: tuple(StepDone.model_validate(said | {"step": n}) for n, said in sorted(own.items()))
        for job, own in steps.items()
    }
