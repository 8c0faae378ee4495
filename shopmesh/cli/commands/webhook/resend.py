from datetime import datetime
from typing import Annotated

import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.options.times import time_option


def command(
    webhook: Annotated[str, typer.Argument(metavar="ID")],
    server: ServerOptions,
    start: Annotated[
        datetime | None, time_option("Published from then. Default: where it stopped.", "--from")
    ] = None,
    entry: Annotated[
        str | None, typer.Option(metavar="ID", help="From this entry, in place of --from.")
    ] = None,
) -> None:
    """Send a webhook's events again from some point, and switch it on if it was off."""
    from workers.webhooks.store import resend

    resend(server.open(), webhook, entry or start)
    typer.echo(f"{webhook} is being sent the events that are kept from that point on")
