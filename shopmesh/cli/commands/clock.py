from datetime import datetime
from typing import Annotated

import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.options.times import time_option
from shopmesh.cli.output import AsJson, note, print_json, print_table
from shopmesh.text import counted, number, short_time


def command(
    server: ServerOptions,
    mend: Annotated[
        bool, typer.Option("--mend", help="Give each event in doubt the time at which it came.")
    ] = False,
    time: Annotated[
        datetime | None, time_option("Make it this time; every later date becomes it.", "--set")
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="With --set: however many jobs that changes.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Show what time it is for each shop, or put wrong dates right."""
    from shopmesh.operations.clock import mend_doubts, read_times, set_time

    db = server.open()
    if mend:
        note(f"mended the date of {counted(mend_doubts(db), 'event')}")
    if time is not None:
        note(f"set the time, and the dates of {counted(set_time(db, time, force=force), 'job')}")
    times = read_times(db)
    if as_json:
        print_json(times)
    elif times.now is None:
        typer.echo("No event has told the time yet.")
    else:
        numbers = ["hours ahead", "dates in doubt"]
        rows = (
            (
                *(shop_id, short_time(shop.now), short_time(shop.last_heard) or "never"),
                *(number(shop.ahead_hours), shop.doubted_events),
            )
            for shop_id, shop in times.shops.items()
        )
        print_table(["shop", "now", "last heard", *numbers], rows, right=numbers)
        how = "live: time passes with the wall clock" if times.live else "only events move the time"
        typer.echo(f"\nIt is {short_time(times.now)}; {how}.")
