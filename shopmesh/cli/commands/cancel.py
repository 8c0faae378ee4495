from datetime import datetime
from typing import Annotated

import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.options.times import time_option
from shopmesh.cli.output import note_if_no_worker


def command(
    order: Annotated[str, typer.Argument(metavar="ORDER")],
    server: ServerOptions,
    now: Annotated[datetime | None, time_option("Default: now.")] = None,
) -> None:
    """Cancel an order. Its reservation ends, and its shop is told. A completed one stays so."""
    from shopmesh.operations.orders import cancel_order

    db = server.open()
    if done := cancel_order(db, order, now):
        typer.echo(f"{done.id} was already completed, and stays completed")
        return
    note_if_no_worker(db, "ledger")
    typer.echo(f"cancelled {order}")
