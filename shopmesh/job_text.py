"""Writes a job's steps and terms for people, alike in commands and pages."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from shopmesh.text import number

if TYPE_CHECKING:
    from messages.job import JobData, Step


def step_details(step: "Step") -> list[str]:
    """All that a step says beyond its function and quantity."""
    details = [
        f"{name} {_working_time(minutes)}"
        for name, minutes in (("setup", step.setup_minutes), ("run", step.run_minutes))
        if minutes is not None
    ]
    if hours := step.lead_hours:
        days = number(hours / 24, 1)
        length = f"{number(hours)} h" if hours < 48 else f"{days} days"
        details.append(f"{'then ' * step.needs_machine}{length} of lead time")
    if step.family is not None:
        details.append(f"family {step.family}")
    if step.cost:
        details.append(f"cost {step.cost:,.2f}")
    return details


def shows_units(step: "Step") -> bool:
    """False for the 1 that a step with its own time has by default."""
    return step.quantity != 1 or (step.run_minutes is None and not step.lead_hours)


def steps_in_brief(steps: Sequence["Step"], most: int = 6) -> str:
    """Such as `Print 500, Bind (setup 10 min, run 2.5 h), and 3 more`."""
    parts = []
    for step in steps[:most]:
        units, details = f" {step.quantity:,.12g}" * shows_units(step), step_details(step)
        parts.append(step.function + units + (f" ({', '.join(details)})" if details else ""))
    return ", ".join(parts + [f"and {len(steps) - most:,} more"] * (len(steps) > most))


def job_label(job: "JobData") -> str:
    """What people know a job by, beside its id: its product, attributes, destination, priority."""
    parts = [product_and_quantity(job)] if job.product else []
    parts += [f"{name}: {value}" for name, value in (job.attributes or {}).items()]
    parts += [f"to {job.destination}"] if job.destination else []
    parts += [f"priority {job.priority}"] if job.priority else []
    return "; ".join(parts)


def product_and_quantity(job: "JobData") -> str:
    count = "" if job.quantity is None else f"{job.quantity:,.12g} \N{MULTIPLICATION SIGN} "
    return f"{count}{job.product}"


def _working_time(minutes: float) -> str:
    """Never in days, which would be taken for days of 24 hours or of one shift."""
    amount, unit = (minutes, "min") if minutes < 60 else (minutes / 60, "h")
    return f"{amount:.3g} {unit}" if amount < 100 else f"{number(amount)} {unit}"
