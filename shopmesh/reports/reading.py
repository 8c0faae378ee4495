"""How a job file was read, in figures and routes that a planner can check against the source."""

from collections.abc import Sequence
from typing import NamedTuple

from messages.job import Job, Step
from shopmesh.files.records import JobFile
from shopmesh.sync.export import steps_done
from shopmesh.text import counted, number

_ROUTES_SHOWN = 3


class Totals(NamedTuple):
    """The steps' whole hours and days, whatever is already done."""

    jobs: int
    steps: int
    setup_hours: float
    run_hours: float
    lead_days: float
    steps_without_hours: int  # that need a machine, and so a speed

    @classmethod
    def of(cls, jobs: Sequence[Job]) -> "Totals":
        steps = [step for job in jobs for step in job.steps]
        return cls(
            len(jobs),
            len(steps),
            sum(step.setup_minutes or 0 for step in steps) / 60,
            sum(step.run_minutes or 0 for step in steps) / 60,
            sum(step.lead_hours or 0 for step in steps) / 24,
            sum(step.needs_machine and step.run_minutes is None for step in steps),
        )

    @property
    def hours(self) -> float:
        return self.setup_hours + self.run_hours

    def __str__(self) -> str:
        parts = [counted(self.jobs, "job"), counted(self.steps, "step")]
        if self.hours:
            parts.append(f"{number(self.hours, 2)} hours of setup and running")
            if self.steps_without_hours:
                parts[-1] += f" ({counted(self.steps_without_hours, 'step')} with no run time)"
        if self.lead_days:
            parts.append(f"{number(self.lead_days)} days at vendors or drying")
        return ", ".join(parts)


class Route(NamedTuple):
    """One job's steps, a row for each. A column that none of them fills is left out."""

    job: Job
    headers: list[str]
    rows: list[list[str]]


def sample_routes(file: JobFile, jobs: Sequence[Job]) -> list[Route]:
    """The first job, the longest and the one with most hours, which show most misreadings."""
    with_steps = [job for job in jobs if job.steps]
    if not with_steps:
        return []
    longest = max(with_steps, key=lambda job: len(job.steps))
    heaviest = max(with_steps, key=lambda job: sum(s.run_minutes or 0 for s in job.steps))
    chosen = {
        job.id: job for job in (with_steps[0], longest, heaviest, *with_steps[:_ROUTES_SHOWN])
    }
    routes, progress = [], steps_done(file, chosen)
    for job in list(chosen.values())[:_ROUTES_SHOWN]:
        done = {said.step: said.quantity for said in progress.get(job.id, ())}
        rows = [_cells(n, step, done.get(n, 0)) for n, step in enumerate(job.steps, 1)]
        headers = [name for name in rows[0] if any(row[name] for row in rows)]
        routes.append(Route(job, headers, [[row[name] for name in headers] for row in rows]))
    return routes


def left_out(file: JobFile) -> str | None:
    """A note for whoever takes only the file's open jobs, if there are others."""
    counts = {"finished": len(file.jobs) - len(file.open_jobs()), "cancelled": len(file.cancelled)}
    ended = [counted(count, f"{kind} job") for kind, count in counts.items() if count]
    return f"Left out: {' and '.join(ended)}." if ended else None


def _cells(position: int, step: Step, made: float | None) -> dict[str, str]:
    def amount(value: float | None, size: float = 1) -> str:
        return f"{round(value / size, 3):,.12g}" if value else ""

    return {
        "step": str(position),
        "function": step.function,
        "family": step.family or "",
        "quantity": amount(step.quantity) or "0",
        "done": "all" if made is None or (made and made >= step.quantity) else amount(made),
        "setup h": amount(step.setup_minutes, 60),
        "run h": amount(step.run_minutes, 60),
        "lead days": amount(step.lead_hours, 24),
        "cost": amount(step.cost),
    }
