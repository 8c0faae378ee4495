from datetime import datetime
from typing import Annotated

import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.options.times import time_option
from shopmesh.cli.output import AsJson, print_json
from shopmesh.text import short_time


def command(
    job: Annotated[str, typer.Argument(help="An order that is not yet completed.")],
    shop: Annotated[str, typer.Argument(help="The shop that is to make it.")],
    server: ServerOptions,
    now: Annotated[datetime | None, time_option("Default: that of the latest event.")] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what it would cost, and change nothing.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Even if work has begun: move what is left.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Override a decision, and show what that costs."""
    from shopmesh.operations.orders import move_order

    move = move_order(server.open(), job, shop, now, dry_run=dry_run, force=force).data
    if as_json:
        print_json(move)
        return
    typer.echo(f"{job}: {move.explanation}")
    typer.echo(f"Expected {short_time(move.expected)}, promised {short_time(move.promised)}.")
    typer.echo("Nothing was changed." if dry_run else f"{job} now goes to {shop}.")
