from typing import Annotated

import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.options.system import SystemOptions, Tethered
from workers.runtime.roles import Role


def command(
    role: Annotated[Role, typer.Argument(show_default=False)],
    server: ServerOptions,
    system: SystemOptions,
    tethered: Tethered = False,
    socket_fd: Annotated[int | None, typer.Option(hidden=True)] = None,
) -> None:
    """Run one role. Start as many of each as you need, on any machine."""
    from shopmesh.server.worker import run_role

    run_role(role, server.settings(**system.flags()), tethered=tethered, socket_fd=socket_fd)
