from typing import Annotated

import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, print_json


def command(
    webhook: Annotated[str, typer.Argument(metavar="ID")],
    server: ServerOptions,
    old_hours: Annotated[
        int, typer.Option(min=0, max=24 * 30, help="How long the old secret signs events too.")
    ] = 24,
    as_json: AsJson = False,
) -> None:
    """Give a webhook a new secret, which is shown once."""
    from workers.webhooks.store import rotate_secret

    endpoint = rotate_secret(server.open(), webhook, old_hours)
    if as_json:
        print_json({"id": endpoint.id, "secret": endpoint.secret})
    else:
        typer.echo(f"secret  {endpoint.secret}")
