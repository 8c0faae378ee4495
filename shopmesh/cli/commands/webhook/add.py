from typing import Annotated, Literal

import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, note, print_json


def command(
    url: Annotated[str, typer.Argument(metavar="URL", help="Any http or https address.")],
    server: ServerOptions,
    stream: Annotated[
        Literal["decisions", "inbox", "ops"], typer.Option(help="The events to push.")
    ] = "decisions",
    shop: Annotated[str | None, typer.Option(metavar="ID", help="For inbox: whose.")] = None,
    as_json: AsJson = False,
) -> None:
    """Push a stream's events to an address, from now on. Its secret is shown once."""
    from shopmesh.operations.health import missing_workers
    from workers.webhooks.store import add_endpoint

    db = server.open()
    endpoint = add_endpoint(db, url, stream, shop)
    if as_json:
        print_json({"id": endpoint.id, "secret": endpoint.secret})
    else:
        typer.echo(f"id      {endpoint.id}\nsecret  {endpoint.secret}")
        note("Give the secret to the receiver, which checks each event's signature with it.")
    if missing := missing_workers(db, "webhooks"):
        note(f"note: {missing}")
