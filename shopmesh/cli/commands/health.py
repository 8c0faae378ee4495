"""`shopmesh health`."""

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
    """Exit 0 if Redis answers and every role has a living worker. For health checks."""
    import socket

    from messages.errors import InputError, UnavailableError
    from workers.runtime.heartbeats import ROLES, living_roles

    if role is not None and role not in ROLES:
        raise InputError(f"there is no role {role!r}; the roles are {', '.join(ROLES)}")
    living = living_roles(server.open(), host=socket.gethostname() if role else None)
    if absent := [name for name in ([role] if role else ROLES) if name not in living]:
        raise UnavailableError(f"no living worker for {', '.join(absent)}")
    typer.echo("healthy")
