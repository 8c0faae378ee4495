import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, print_json, print_table
from shopmesh.text import printable, short_time


def command(server: ServerOptions, as_json: AsJson = False) -> None:
    """Show the credentials, without their secrets."""
    from workers.access.store import read_credentials

    credentials = read_credentials(server.open())
    if as_json:
        print_json([credential.model_dump(exclude={"digest"}) for credential in credentials])
    elif credentials:
        rows = (
            (c.id, c.role, c.shop, short_time(c.issued), printable(c.note)) for c in credentials
        )
        print_table(["id", "role", "shop", "issued", "note"], rows)
    else:
        typer.echo("No credentials yet. Make one with `shopmesh access issue ROLE`.")
