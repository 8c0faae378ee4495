from pathlib import Path
from typing import Annotated

import typer

from shopmesh.cli.options.files import FileOptions
from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, print_json
from shopmesh.text import counted


def command(
    profiles: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="TOML, JSON or a spreadsheet.")
    ],
    files: FileOptions,
    server: ServerOptions,
    as_json: AsJson = False,
) -> None:
    """Register shops, or update them."""
    from shopmesh.operations.profiles import register_shops

    shops = [shop for path in profiles for shop in files.read_profiles(path)]
    outcomes = register_shops(server.open(), shops)
    if as_json:
        print_json({"shops": outcomes})
        return
    for shop in shops:
        functions = {function for machine in shop.machines for function in machine.functions}
        typer.echo(
            f"{outcomes[shop.id]} {shop.id}: {counted(len(shop.machines), 'machine')}, "
            f"{counted(len(functions), 'function')}"
        )
