from typing import Annotated

import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.options.system import SystemOptions, Tethered


def command(
    server: ServerOptions,
    system: SystemOptions,
    design_workers: Annotated[
        int, typer.Option(min=1, max=256, metavar="N", help="Processes that run design jobs.")
    ] = 1,
    tethered: Tethered = False,
) -> None:
    """Run every service until stopped with Ctrl-C."""
    from shopmesh.server.children import when_parent_ends
    from shopmesh.server.supervisor import Supervisor
    from workers.runtime.logs import configure_logs
    from workers.runtime.roles import ROLES

    configure_logs("up")
    roles = [role for role in ROLES for _ in range(design_workers if role == "design" else 1)]
    supervisor = Supervisor(server.settings(**system.flags()), roles, _announce)
    if tethered:
        when_parent_ends(supervisor.ask_to_stop)
    supervisor.run()


def _announce(lines: list[str]) -> None:
    typer.echo("\n".join(["shopmesh ready", *lines]))
