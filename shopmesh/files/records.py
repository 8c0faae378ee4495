"""What reading a job file yields."""

from dataclasses import dataclass, field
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


@dataclass(frozen=True, slots=True)
class WorkDone:
    """How far a step has come, where the file does not say when. `units` are those made so far."""

    job: str
    step: int
    units: float
    is_finished: bool


@dataclass(frozen=True)
class JobFile:
    """The jobs in the file's order, and how they were read.

    `reports` are in the order of jobs, then steps, then ends; only a step log has any. `columns`
    gives the header that each field was read from. `skipped` is what `skip_bad` left out.

    An order book has a row for each planned step. Its jobs have their whole quantities and hours.
    `work_done` has the steps that have begun and have no report, in the order of jobs, then steps.
    `work_centres` gives an order book's machine for each step of a job, if it has such a column.

    The rest are ids. `finished` jobs are among `jobs`, and may have no time of completion.
    `cancelled` jobs are not among them. Those `without_arrival` were given the default one.
    """

    jobs: list[Job]
    reports: list[Report]
    form: str
    columns: dict[str, str]
    notes: list[str]
    skipped: list[FileProblem]
    headers: list[str] = field(default_factory=list)
    is_order_book: bool = False
    work_done: list[WorkDone] = field(default_factory=list)
    work_centres: dict[str, tuple[str | None, ...]] = field(default_factory=dict)
    finished: set[str] = field(default_factory=set)
    cancelled: set[str] = field(default_factory=set)
    without_arrival: set[str] = field(default_factory=set)

    def is_finished(self, job: Job) -> bool:
        return job.completed is not None or job.id in self.finished

    def open_jobs(self) -> list[Job]:
        """Those that are neither finished nor cancelled."""
        return [job for job in self.jobs if not self.is_finished(job)]
