"""`shopmesh shop add`."""

from collections import Counter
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
    from messages.errors import InputError
    from workers.ledger.reads.shops import add_shops, shop_ids

    shops = [shop for path in profiles for shop in files.read_profiles(path)]
    for shop_id, times in Counter(shop.id for shop in shops).items():
        if times > 1:
            raise InputError(f"{times} profiles have the id {shop_id!r}; give each shop its own")
    db = server.open()
    known = set(shop_ids(db))
    add_shops(db, shops)
    outcomes = {shop.id: "updated" if shop.id in known else "added" for shop in shops}
    if as_json:
        print_json({"shops": outcomes})
        return
    for shop in shops:
        functions = {function for machine in shop.machines for function in machine.functions}
        typer.echo(
            f"{outcomes[shop.id]} {shop.id}: {counted(len(shop.machines), 'machine')}, "
            f"{counted(len(functions), 'function')}"
        )
