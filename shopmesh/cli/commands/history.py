from pathlib import Path
from typing import Annotated

import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, note, print_json, print_table
from shopmesh.text import counted, short_time


def command(
    shop: Annotated[str, typer.Argument(metavar="SHOP")],
    server: ServerOptions,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a job file: CSV, xlsx or JSON.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Export a shop's finished and open jobs."""
    from shopmesh.files.writing import write_jobs
    from shopmesh.operations.history import read_history

    jobs = read_history(server.open(), shop)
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
        rows = (
            (j.id, len(j.steps), *map(short_time, (j.arrival, j.due, j.completed))) for j in jobs
        )
        print_table(["job", "steps", "arrival", "due", "completed"], rows, right=["steps"])
    else:
        typer.echo(f"{shop} has reported no jobs yet. `shopmesh replay` sends a history.")
