from typing import TYPE_CHECKING, Annotated

import typer

from shopmesh.cli.design_output import describe_state, job_json, print_status, status_json
from shopmesh.cli.design_watch import watch_job
from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, note_if_no_worker, print_json, print_table
from shopmesh.text import short_time

if TYPE_CHECKING:
    from workers.cells.service.store import DesignJob


def command(
    server: ServerOptions,
    job_id: Annotated[
        str | None, typer.Argument(metavar="[ID]", help="Default: list all design jobs.")
    ] = None,
    watch: Annotated[
        bool,
        typer.Option("--watch", help="Show a progress bar until it ends. With no ID: the newest."),
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Show a design job's progress, and the best designs so far."""
    from workers.cells.service.control import list_jobs, read_status

    db = server.open()
    if job_id is None:
        jobs = list_jobs(db)
        if not (watch and jobs):
            _print_list(jobs, as_json)
            return
        job_id = jobs[0].id
    status = read_status(db, job_id)
    if not status.job.has_ended:
        note_if_no_worker(db, "ledger", "design")
        status = watch_job(db, job_id) if watch else status
    if as_json:
        print_json(status_json(status))
    else:
        print_status(status)
    if watch and status.job.state == "failed":
        raise typer.Exit(1)


def _print_list(jobs: list["DesignJob"], as_json: bool) -> None:
    if as_json:
        print_json([job_json(job) for job in jobs])
    elif not jobs:
        typer.echo("There are no design jobs. Start one with `shopmesh design submit`.")
    else:
        rows = (
            (j.id, j.shop, short_time(j.submitted), j.jobs, f"{j.simulations:,}", describe_state(j))
            for j in jobs
        )
        headers = ["id", "shop", "submitted", "jobs", "simulations", "state"]
        print_table(headers, rows, right=["jobs", "simulations"])
