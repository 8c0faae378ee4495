"""Looks over the jobs that were read for what is allowed, but is more often a misreading."""

import re
from collections.abc import Sequence
from datetime import time, tzinfo

from messages import Job, Step
from shopmesh.files.job_tables.kinds import says_made
from shopmesh.files.job_tables.matching import Matcher
from shopmesh.files.job_tables.samples import is_number
from shopmesh.files.problems import UnreadableError, column_flag, listed, quoted
from shopmesh.files.records import JobFile
from shopmesh.text import counted

_MANY_JOBS = 10
_OUTSIDE = re.compile(r"sub-?con|outsourc|^outside (proc|serv|op)|\bosp\b", re.IGNORECASE)


def oddities(found: JobFile, zone: tzinfo) -> list[str]:
    jobs = found.jobs
    notes = [] if jobs else ["The file holds no jobs."]
    for odd, text in (
        (without_work(jobs), "No work, since every quantity or time is 0: {}."),
        ([job for job in jobs if job.completed == job.arrival],
         "Completed at the moment of arrival: {}. Check the columns of both times."),
        ([job for job in jobs if job.due and job.due < job.arrival], "Due before arrival: {}."),
        ([job for job in jobs if not job.steps],
         "A product and no steps: {}. If the steps stand in another file, give --with FILE."),
        ([job for job in jobs if job.completed is None and job.id in found.finished],
         "Finished, with no time of completion: {}."),
    ):  # fmt: skip
        if odd:
            notes.append(text.format(f"{counted(len(odd), 'job')}, such as {quoted(odd[0].id)}"))
    if found.is_order_book:
        notes += _vendors_without_lead(jobs)
    functions = [step.function for job in jobs for step in job.steps]
    if len(jobs) >= _MANY_JOBS and len(set(functions)) == len(functions) > len(jobs):
        notes.append(
            f"No two steps have the same function, so names such as {quoted(functions[0])} may be "
            "the steps' ids. If another column names the work, give --column activity=HEADER."
        )
    dues = [job.due for job in jobs if job.due]
    if dues and all(due.astimezone(zone).time() == time.min for due in dues):
        notes.append(
            "Every due time is 00:00, the start of its day. If the end is meant, write the dates "
            "with no time."
        )
    return notes


def lone_steps(found: JobFile) -> list[str]:
    """A dispatch list has a row for each job's current step, and none for those that follow."""
    if any(len(job.steps) > 1 for job in found.jobs) or len(found.open_jobs()) < _MANY_JOBS:
        return []
    return [
        "Every job has one step. If that is only its current one, export the later steps too, "
        "or forecasts will be too early."
    ]


def _vendors_without_lead(jobs: Sequence[Job]) -> list[str]:
    functions = {step.function for job in jobs for step in job.steps if not step.lead_hours}
    if not (outside := sorted(filter(_OUTSIDE.search, functions))):
        return []
    return [
        f"Steps of {listed(outside)} look like a vendor's but have no lead time, so no forecast "
        "waits for them. If a column has the days, give --column lead_days=HEADER."
    ]


def without_work(jobs: Sequence[Job]) -> list[Job]:
    return [job for job in jobs if job.steps and not any(map(_is_work, job.steps))]


def _is_work(step: Step) -> bool:
    running = step.quantity if step.run_minutes is None else step.run_minutes
    return bool(running or step.setup_minutes or step.lead_hours)


def refuse_book_without_work(found: JobFile, matcher: Matcher, numbers: Sequence[str]) -> None:
    """An order book whose open jobs mostly have no work was misread, unless the user says not.

    `numbers` are the unused headers that could give the quantities.
    """
    jobs, table = found.open_jobs(), matcher.table
    if "ordered" not in table.columns or matcher.given.get("ordered"):
        return
    header = table.header("ordered")
    suspects = without_work([job for job in jobs if not job.steps[0].quantity])
    idle = [job for job in suspects if not any(step.quantity for step in job.steps)]
    if 2 * len(idle) > len(jobs):
        what = f"every quantity in {quoted(header)} is 0 for {len(idle):,} of the open jobs"
    elif says_made(header) and any(not step.quantity for job in jobs for step in job.steps):
        what = f"{quoted(header)} gives the units made, and is 0 for steps that are still to do"
    else:
        return
    confirm = "" if says_made(header) else f". If 0 is right, give {column_flag('ordered', header)}"
    others = f", such as one of {listed(numbers)}" if numbers else ""
    raise UnreadableError(
        f"{what}; give --column ordered=HEADER for the units to make{others}{confirm}"
    )


def unused_numbers(matcher: Matcher) -> list[str]:
    headers = matcher.table.headers
    return [headers[index] for index in matcher.free() if matcher.sample.holds(index, is_number)]
