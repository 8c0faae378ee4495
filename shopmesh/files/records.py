"""What reading a job file yields."""

from dataclasses import dataclass
from datetime import datetime

from messages import Job
from shopmesh.files.problems import FileProblem


@dataclass(slots=True)
class Report:
    """One row of a step log: some work on one step of a job.

    In a log with one time to a row, `start` and `end` are equal. `end` is None while the work
    goes on. `total` is what the step has made by `end`; the last one is the step's quantity.
    """

    job: str
    step: int
    function: str
    machine: str | None
    worker: str | None
    start: datetime
    end: datetime | None
    quantity: float
    total: float


@dataclass(frozen=True)
class JobFile:
    """The jobs in the file's order, and how they were read.

    `reports` are in the order of jobs, then steps, then ends; only a step log has any. `columns`
    gives the header that each field was read from. `skipped` is what `skip_bad` left out.
    """

    jobs: list[Job]
    reports: list[Report]
    form: str
    columns: dict[str, str]
    notes: list[str]
    skipped: list[FileProblem]
