import sys
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shopmesh.cli.open_jobs import open_jobs
from shopmesh.cli.options.files import FileOptions, print_assumptions
from shopmesh.cli.options.products import ProductOptions
from shopmesh.cli.options.times import time_option
from shopmesh.cli.output import AsJson, note, print_table
from shopmesh.job_text import job_label, steps_in_brief
from shopmesh.text import printable, short_time

if TYPE_CHECKING:
    from messages import Job
    from shopmesh.files.records import JobFile


def command(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Orders, an order book, a history or a log.")
    ],
    files: FileOptions,
    products: ProductOptions,
    shop: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="A profile to check the functions against. May be repeated."
        ),
    ] = None,
    now: Annotated[datetime | None, time_option("The arrival of jobs that have none.")] = None,
    only_open: Annotated[
        bool, typer.Option("--open", help="Only the jobs that are neither finished nor cancelled.")
    ] = False,
    limit: Annotated[
        int, typer.Option(min=0, metavar="N", help="How many jobs to list; 0 lists all.")
    ] = 20,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the jobs to a .csv, .xlsx or .json file."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show how a job file is read: its columns, what was assumed, its totals and its jobs."""
    from shopmesh.files.writing import check_writable, jobs_as_json, write_jobs
    from shopmesh.text import counted

    if out:
        check_writable(out)
    found = files.read_jobs(file, files.read_shops(shop or []), now, quiet=True)
    jobs = products.expand(open_jobs(file, found) if only_open else found.jobs)
    if as_json:
        print_assumptions(file, found)
        sys.stdout.buffer.writelines(jobs_as_json(jobs))
    else:
        typer.echo(f"{counted(len(jobs), 'job')}, read from {found.form}.")
        _print_reading(found)
        _print_check(found, jobs)
        _print_jobs(found, jobs, limit or len(jobs))
    if out:
        write_jobs(out, jobs, found.finished)
        note(f"Wrote {counted(len(jobs), 'job')} to {out}.")


def _print_reading(found: "JobFile") -> None:
    if found.columns:
        typer.echo()
        print_table(["field", "column"], [(f, repr(h)) for f, h in found.columns.items()])
    skipped = [problem.with_job() for problem in found.skipped]
    for title, lines in (("Notes", found.notes), ("Left out", skipped)):
        if lines:
            typer.echo(f"\n{title}:\n" + "\n".join(f"- {line}" for line in lines))


def _print_check(found: "JobFile", jobs: list["Job"]) -> None:
    from shopmesh.reports.reading import Totals, sample_routes

    typer.echo(f"\nIn all: {Totals.of(jobs)}.")
    still_open = [job for job in jobs if not found.is_finished(job)]
    if 0 < len(still_open) < len(jobs):
        typer.echo(f"Open:   {Totals.of(still_open)}.")
    # Of a step with no plan, the list of jobs shows all that there is.
    for route in sample_routes(found, still_open or jobs):
        if _has_plan(found, route.job):
            typer.echo(f"\nTo check against the source, job {route.job.id}:")
            print_table(
                route.headers, route.rows, right=set(route.headers) - {"function", "family"}
            )


def _has_plan(found: "JobFile", job: "Job") -> bool:
    return found.is_order_book or any(step.run_minutes or step.lead_hours for step in job.steps)


def _print_jobs(found: "JobFile", jobs: list["Job"], limit: int) -> None:
    rows = [_cells(job, found.is_finished(job)) for job in jobs[:limit]]
    if not rows:
        return
    headers = [name for name in rows[0] if any(row[name] for row in rows)]
    typer.echo()
    print_table(headers, ([row[name] for name in headers] for row in rows), right=["revenue"])
    if len(jobs) > limit:
        typer.echo(f"and {len(jobs) - limit:,} more; --limit 0 lists all.")


def _cells(job: "Job", is_finished: bool) -> dict[str, str]:
    terms = ["required"] if job.required else []
    terms += [f"only at {', '.join(job.shops)}"] if job.shops else []
    terms += [f"revision {job.revision}"] if job.revision > 1 else []
    for name, by_shop in (("profit", job.profit), ("delivery hours", job.delivery_hours)):
        if by_shop:
            terms.append(f"{name} {', '.join(f'{s}: {v:.12g}' for s, v in by_shop.items())}")
    return {
        "id": job.id,
        "arrival": short_time(job.arrival),
        "due": short_time(job.due),
        "completed": short_time(job.completed) or "yes" * is_finished,
        "release": short_time(job.release),
        "revenue": "" if job.revenue is None else f"{job.revenue:,.2f}",
        "steps": steps_in_brief(job.steps),
        "about": printable(job_label(job)),
        "terms": "; ".join(terms),
    }
