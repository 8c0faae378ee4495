from typing import Annotated

import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, print_json, print_table
from shopmesh.text import printable, short_time


def command(
    server: ServerOptions,
    shop: Annotated[str, typer.Argument(metavar="SHOP")],
    as_json: AsJson = False,
) -> None:
    """List a shop's open jobs, in the order in which to work on them."""
    from zoneinfo import ZoneInfo

    from shopmesh.operations.floor.queue import list_queue
    from shopmesh.operations.profiles import read_profile

    db = server.open()
    zone, queue = ZoneInfo(read_profile(db, shop).timezone), list_queue(db, shop)
    if as_json:
        print_json(queue)
    elif queue:
        rows = (
            (
                *(entry.job, entry.step, entry.function, entry.machine, entry.stage),
                *(short_time(time, zone) for time in (entry.start, entry.expected)),
            )
            for entry in queue
        )
        headers = ["job", "step", "function", "machine", "stage", "start", "expected"]
        print_table(headers, rows, right=["step"])
    else:
        typer.echo(f"{printable(shop)} has no open job.")
