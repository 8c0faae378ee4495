from typing import Annotated

import typer

from shopmesh.cli.options.server import ServerOptions


def command(
    credential: Annotated[str, typer.Argument(metavar="ID")], server: ServerOptions
) -> None:
    """End a credential at once, and close its Redis connections."""
    from shopmesh.operations.logins import revoke_login

    revoke_login(server.open(), credential)
    typer.echo(f"revoked {credential}")
