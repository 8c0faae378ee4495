"""`shopmesh cancel`."""

from datetime import datetime
from typing import Annotated

import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.options.times import parse_time


def command(
    order: Annotated[str, typer.Argument(metavar="ORDER")],
    server: ServerOptions,
    now: Annotated[
        datetime | None, typer.Option(parser=parse_time, metavar="TIME", help="Default: now.")
    ] = None,
) -> None:
    """Cancel an order. Its reservation ends, and its shop is told."""
    from messages.client import DeskClient
    from messages.errors import InputError
    from shopmesh.cli.waiting import wait_for_ledger
    from workers.ledger.reads.shops import read_order

    db = server.open()
    if wait_for_ledger(db, [db.keys.orders]) and read_order(db, order) is None:
        raise InputError(f"there is no order {order!r}; `shopmesh decisions` lists those decided")
    DeskClient(db.redis, prefix=db.keys.prefix).cancel(order, at=now)
    wait_for_ledger(db, [db.keys.orders])
    typer.echo(f"cancelled {order}")
