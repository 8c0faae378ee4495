from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from shopmesh.cli.decision_table import print_decisions
from shopmesh.cli.open_jobs import open_jobs
from shopmesh.cli.options.files import FileOptions
from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.options.times import time_option
from shopmesh.cli.output import AsJson, note, note_if_no_worker, print_json
from shopmesh.text import counted


def command(
    files: FileOptions,
    server: ServerOptions,
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="With --close it may be left out.")
    ] = None,
    close: Annotated[
        bool, typer.Option("--close", help="Route them now as one batch, and show the decisions.")
    ] = False,
    now: Annotated[datetime | None, time_option("With --close: route as of then.")] = None,
    since: Annotated[
        datetime | None, time_option("Replay the orders that arrived from then, finished ones too.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Place the orders in a file. Sending it again changes nothing."""
    from messages.errors import InputError
    from shopmesh.operations.orders import (
        close_batch,
        count_waiting_orders,
        place_orders,
        sort_orders,
    )
    from shopmesh.operations.profiles import require_shops

    if file is None and not close:
        raise InputError("name a FILE of orders, or give --close to route those already placed")
    if now is not None and not close:
        note("note: --now is the time of routing only with --close")
    db, now = server.open(), now or datetime.now(UTC)
    shops = require_shops(db)
    jobs = []
    if file:
        found = files.read_jobs(file, shops, default_arrival=now)
        jobs = [j for j in found.jobs if j.arrival >= since] if since else open_jobs(file, found)
    orders = sort_orders(db, jobs)
    if orders.repeated:
        note(
            f"note: placed before, and left as they stand: {counted(len(orders.repeated), 'order')}"
        )
    if orders.cancelled:
        some = ", ".join(orders.cancelled[:5]) + ", ..." * (len(orders.cancelled) > 5)
        note(f"note: cancelled before, and not placed again: {some}")
    if close and (orders.new or count_waiting_orders(db)):
        closing = close_batch(db, orders.new, now)
        batch, decisions = closing.wait(db), orders.decided + closing.decisions
    else:
        place_orders(db, orders)
        note_if_no_worker(db, "ledger")
        batch, decisions = None, orders.decided
    if as_json:
        counts = {"placed": len(orders.new), "repeated": len(orders.repeated)}
        print_json(counts | {"batch": batch and batch.data, "decisions": decisions})
    elif batch:
        print_decisions([*decisions, batch])
    else:
        print_decisions(decisions)
        typer.echo(f"placed {counted(len(orders.new), 'order')}")
        if orders.new:
            note("They are routed when their batch closes; `shopmesh order --close` closes it now.")
