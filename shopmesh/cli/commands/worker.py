from typing import Annotated, Literal

import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.options.system import SystemOptions, Tethered


def command(
    role: Annotated[
        Literal["ledger", "route", "train", "design", "web"], typer.Argument(show_default=False)
    ],
    server: ServerOptions,
    system: SystemOptions,
    tethered: Tethered = False,
    socket_fd: Annotated[int | None, typer.Option(hidden=True)] = None,
) -> None:
    """Run one role. Start as many of each as you need, on any machine."""
    from shopmesh.server.worker import run_role

    run_role(role, server.settings(**system.flags()), tethered=tethered, socket_fd=socket_fd)
