"""Turns a profile, jobs and options into a `Request`, or refuses them."""

from collections.abc import Sequence

from messages.errors import InputError
from messages.job import Job
from messages.shop import ShopProfile
from shopsim.runs.order_book import with_lead_time
from shopsim.shop import compile_shop
from workers.cells.request.feasibility import check_rules
from workers.cells.request.request import MOST_MACHINES, Options, Request

_MOST_STEPS = 200_000


def new_request(profile: ShopProfile, jobs: Sequence[Job], options: Options) -> Request:
    """Applies `last` and `lead_hours` to the jobs, and refuses what is too large or impossible."""
    jobs = [job.at_shop(profile.id) for job in jobs]
    if options.last is not None:
        latest = sorted(range(len(jobs)), key=lambda k: jobs[k].arrival)[-options.last :]
        jobs = [jobs[k] for k in sorted(latest)]  # the simulator breaks ties by the file's order
    if not jobs:
        raise InputError(f"there are no jobs to design the cells of shop {profile.id!r} for")
    if len(profile.machines) > MOST_MACHINES:
        raise InputError(
            f"shop {profile.id!r} has {len(profile.machines):,} machines, and the limit for cell "
            f"design is {MOST_MACHINES}; design one hall or department at a time"
        )
    if (steps := sum(len(job.steps) for job in jobs)) > _MOST_STEPS:
        fitting = len(jobs) * _MOST_STEPS // (2 * steps)
        raise InputError(
            f"the {len(jobs):,} jobs have {steps:,} steps, and the limit for cell design is "
            f"{_MOST_STEPS:,}; take only the latest, with --last {fitting}"
        )
    if options.lead_hours is not None:
        jobs = list(with_lead_time(jobs, options.lead_hours))
    compile_shop(profile).require_able(jobs)
    if not any(step.needs_machine for job in jobs for step in job.steps):
        raise InputError(
            f"every step of the jobs is all lead time, so no layout of shop {profile.id!r} changes "
            "anything; give jobs that use its machines"
        )
    check_rules(profile, options)
    return Request(profile=profile, jobs=tuple(jobs), options=options)
