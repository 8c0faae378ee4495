from functools import partial
from typing import Annotated

import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, note_if_no_worker, print_json, print_table
from shopmesh.text import counted, short_time


def command(
    server: ServerOptions,
    shop: Annotated[str | None, typer.Argument(metavar="[SHOP]", help="Default: all.")] = None,
    days: Annotated[
        float | None,
        typer.Option(min=0, max=36_600, help="Of silence. Default: SHOPMESH_STALE_DAYS."),
    ] = None,
    passed: Annotated[
        bool, typer.Option("--passed", help="Instead, those that later work has passed.")
    ] = False,
    job: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Only this job. May be repeated.")
    ] = None,
    close: Annotated[
        bool, typer.Option("--close", help="Cancel them: they leave the workload for good.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """List the open jobs that their shop has long said nothing of, or close them."""
    from messages.errors import InputError
    from shopmesh.operations.profiles import choose_shops
    from shopmesh.operations.shops import close_jobs, read_passed_jobs, read_stale_jobs

    if passed and days is not None:
        raise InputError("--passed does not go by days of silence; leave out --days")
    db = server.open()
    shops = choose_shops(db, [shop] if shop else None)
    read = read_passed_jobs if passed else partial(read_stale_jobs, days=days)
    stale = [(s, record) for s in shops for record in read(db, s)]
    stale = [(s, record) for s, record in stale if not job or record.id in job]
    if close and stale:
        close_jobs(db, stale)
        note_if_no_worker(db, "ledger")
    if as_json:
        print_json(
            [
                {"shop": s, "id": r.id, "arrival": r.arrival, "last_heard": r.last_heard}
                for s, r in stale
            ]
        )
    elif stale:
        rows = ((s, r.id, short_time(r.arrival), short_time(r.last_heard)) for s, r in stale)
        print_table(["shop", "job", "arrival", "last heard"], rows)
        jobs = counted(len(stale), "job")
        typer.echo(f"\nClosed {jobs}." if close else f"\n{jobs}. Add --close to cancel them.")
    else:
        typer.echo("No open job has been passed." if passed else "No open job is stale.")
