import time
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shopmesh.cli.decision_table import print_decisions
from shopmesh.cli.open_jobs import open_jobs
from shopmesh.cli.options.files import FileOptions
from shopmesh.cli.options.policy import MethodFlag, MoreShops, PolicyOptions
from shopmesh.cli.options.products import ProductOptions
from shopmesh.cli.options.times import time_option
from shopmesh.cli.output import AsJson, note, print_json
from shopmesh.text import short_time

if TYPE_CHECKING:
    from messages.decision_events import BatchSummary
    from messages.job import Job
    from workers.routing.planner import Plan


def command(
    orders: Annotated[Path, typer.Argument(help="A file of orders.")],
    shop: Annotated[
        list[Path], typer.Option(metavar="FILE...", help="The shops' profiles.", show_default=False)
    ],
    policy: PolicyOptions,
    files: FileOptions,
    products: ProductOptions,
    more_shops: MoreShops = None,
    now: Annotated[datetime | None, time_option("Default: the last order's arrival.")] = None,
    method: MethodFlag = None,
    as_json: AsJson = False,
) -> None:
    """Route a file of orders as one batch, to empty shops. It needs no server."""
    rules = policy.policy(method)
    profiles = sorted(files.read_shops([*shop, *(more_shops or ())]), key=lambda p: p.id)
    found = files.read_jobs(orders, profiles, now or datetime.now(UTC))
    batch = _one_batch(orders, products.expand(open_jobs(orders, found)))
    if now is None:
        now = max((job.arrival for job in batch), default=datetime.now(UTC))
        note(f"note: routing as of {short_time(now)}, the last arrival; --now sets another time")

    from workers.routing.planner import plan_batch, warm_up
    from workers.turnaround.forecast import ShopForecast

    forecasts = [ShopForecast.idle(profile, now) for profile in profiles]
    warm_up()
    began = time.perf_counter()
    plan = plan_batch(forecasts, batch, rules)
    plan = replace(plan, decisions={job.id: plan.decisions[job.id] for job in batch})
    summary = _summary(plan, time.perf_counter() - began)
    if as_json:
        jobs = [{"id": job, "shop": None} | dict(found) for job, found in plan.decisions.items()]
        print_json(summary.model_dump(exclude={"closed_by"}) | {"jobs": jobs})
    else:
        _print(plan, summary, now)


def _one_batch(path: Path, jobs: list["Job"]) -> list["Job"]:
    """Keeps only the highest revision of each order."""
    from messages import limits
    from messages.errors import InputError

    latest: dict[str, Job] = {}
    for job in jobs:
        latest[job.id] = max(latest.get(job.id, job), job, key=lambda j: j.revision)
    if len(latest) > limits.ORDERS_IN_BATCH:
        raise InputError(
            f"{path} has {len(latest):,} orders, and a batch holds at most "
            f"{limits.ORDERS_IN_BATCH:,}; split the file"
        )
    return list(latest.values())


def _summary(plan: "Plan", seconds: float) -> "BatchSummary":
    from messages.decision_events import BatchSummary, Placement

    profits = [found.profit for found in plan.decisions.values() if isinstance(found, Placement)]
    return BatchSummary(
        batch=1,
        routed=len(profits),
        declined=len(plan.decisions) - len(profits),
        profit=sum(profits),
        bound=plan.bound,
        optimal=plan.optimal,
        seconds=round(seconds, 3),
    )


def _print(plan: "Plan", summary: "BatchSummary", now: datetime) -> None:
    from messages.decision_events import BatchRouted, JobDeclined, JobRouted, Placement

    events = [
        (JobRouted if isinstance(found, Placement) else JobDeclined).new(
            now, subject=job, data=found
        )
        for job, found in plan.decisions.items()
    ]
    print_decisions([*events, BatchRouted.new(now, data=summary)])
