from typing import Annotated

import typer

from shopmesh.cli.options.server import ServerOptions


def command(
    server: ServerOptions,
    role: Annotated[
        str | None,
        typer.Argument(metavar="[ROLE]", help="Ask only for this role, on this machine."),
    ] = None,
) -> None:
    """Exit 0 if Redis answers, every role has a living worker, and batches get routed."""
    from shopmesh.operations.health import require_health

    require_health(server.open(), role)
    typer.echo("healthy")
