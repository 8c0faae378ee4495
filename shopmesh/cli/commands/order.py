"""`shopmesh order`."""

from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shopmesh.cli.decision_table import print_decisions
from shopmesh.cli.options.files import FileOptions
from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.options.times import parse_time
from shopmesh.cli.output import AsJson, note, print_json
from shopmesh.text import counted

if TYPE_CHECKING:
    from shopmesh.operations.orders import SortedOrders
    from workers.runtime.database import Database


def command(
    files: FileOptions,
    server: ServerOptions,
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="With --close it may be left out.")
    ] = None,
    close: Annotated[
        bool, typer.Option("--close", help="Route them now as one batch, and show the decisions.")
    ] = False,
    now: Annotated[
        datetime | None,
        typer.Option(parser=parse_time, metavar="TIME", help="With --close: route as of then."),
    ] = None,
    since: Annotated[
        datetime | None,
        typer.Option(parser=parse_time, metavar="TIME", help="Only orders that arrived from then."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Place the orders in a file. Sending it again changes nothing."""
    from messages.errors import InputError
    from shopmesh.cli.waiting import wait_for_ledger
    from shopmesh.operations.orders import sort_orders
    from workers.ledger.apply.order_stream import read_desk
    from workers.ledger.reads.shops import read_profiles
    from workers.runtime.transaction import Transaction

    if file is None and not close:
        raise InputError("name a FILE of orders, or give --close to route those already placed")
    if now is not None and not close:
        note("note: --now is the time of routing only with --close")
    db, now = server.open(), now or datetime.now(UTC)
    shops = read_profiles(db)
    if not shops:
        raise InputError("there is no shop to route to; add one with `shopmesh shop add FILE`")
    jobs = files.read_jobs(file, shops, default_arrival=now).jobs if file else []
    wait_for_ledger(db, [db.keys.orders])
    orders = sort_orders(db, [job for job in jobs if since is None or job.arrival >= since])
    if orders.repeated:
        note(
            f"note: placed before, and left as they stand: {counted(len(orders.repeated), 'order')}"
        )
    if close and (orders.new or read_desk(Transaction(db)).orders):
        _route(db, orders, now, as_json)
    else:
        _place(db, orders, as_json)


def _route(db: "Database", orders: "SortedOrders", now: datetime, as_json: bool) -> None:
    from messages.client import DeskClient
    from shopmesh.cli.waiting import wait_for_batch
    from workers.ledger.reads.decisions import cursor_before_last

    cursor = cursor_before_last(db)
    closing = DeskClient(db.redis, prefix=db.keys.prefix).close_batch(orders.new, at=now)
    batch, decided = wait_for_batch(db, closing, cursor)
    if as_json:
        print_json(_counts(orders) | {"batch": batch.data, "decisions": orders.decided + decided})
    else:
        print_decisions([*orders.decided, *decided, batch])


def _place(db: "Database", orders: "SortedOrders", as_json: bool) -> None:
    from messages.client import DeskClient

    DeskClient(db.redis, prefix=db.keys.prefix).place(orders.new)
    if as_json:
        print_json(_counts(orders) | {"batch": None, "decisions": orders.decided})
        return
    print_decisions(orders.decided)
    typer.echo(f"placed {counted(len(orders.new), 'order')}")
    if orders.new:
        note("They are routed when their batch closes; `shopmesh order --close` closes it now.")


def _counts(orders: "SortedOrders") -> dict[str, object]:
    return {"placed": len(orders.new), "repeated": len(orders.repeated)}
