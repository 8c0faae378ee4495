from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, note, print_json, print_table
from shopmesh.job_text import job_label
from shopmesh.text import counted, printable, short_time

if TYPE_CHECKING:
    from messages import Job


def command(
    shop: Annotated[str, typer.Argument(metavar="SHOP")],
    server: ServerOptions,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a job file: CSV, xlsx or JSON.")
    ] = None,
    find: Annotated[
        str,
        typer.Option(
            metavar="TEXT",
            help="Only jobs with this in their id, product, destination or attributes.",
        ),
    ] = "",
    as_json: AsJson = False,
) -> None:
    """Export a shop's finished and open jobs."""
    from shopmesh.files.writing import write_jobs
    from shopmesh.operations.history import read_history
    from shopmesh.operations.orders import holds_text

    jobs = [job for job in read_history(server.open(), shop) if holds_text(job, find)]
    if out is not None:
        # No command would read such a row back.
        backward = {job.id for job in jobs if (job.completed or job.arrival) < job.arrival}
        for job_id in sorted(backward):
            note(f"note: left out {job_id!r}, which was reported completed before it arrived")
        jobs = [job for job in jobs if job.id not in backward]
        write_jobs(out, jobs)
    if as_json:
        print_json([job.model_dump(exclude_none=True) for job in jobs])
    elif out is not None:
        typer.echo(f"wrote {counted(len(jobs), 'job')} to {out}")
    elif jobs:
        _print(jobs)
    elif find:
        typer.echo(f"No job of {shop} holds {find!r}.")
    else:
        typer.echo(f"{shop} has reported no jobs yet. `shopmesh replay` sends a history.")


def _print(jobs: list["Job"]) -> None:
    columns = {
        "job": [job.id for job in jobs],
        "steps": [str(len(job.steps)) for job in jobs],
        "arrival": [short_time(job.arrival) for job in jobs],
        "release": [short_time(job.release) for job in jobs],
        "due": [short_time(job.due) for job in jobs],
        "completed": [short_time(job.completed) for job in jobs],
        "about": [printable(job_label(job)) for job in jobs],
    }
    shown = [name for name in columns if name not in ("release", "about") or any(columns[name])]
    print_table(shown, zip(*(columns[name] for name in shown), strict=True), right=["steps"])
