from typing import Annotated

import typer

from shopmesh.cli.options.server import ServerOptions


def command(webhook: Annotated[str, typer.Argument(metavar="ID")], server: ServerOptions) -> None:
    """Push no more events to a webhook."""
    from workers.webhooks.store import remove_endpoint

    remove_endpoint(server.open(), webhook)
    typer.echo(f"removed {webhook}")
