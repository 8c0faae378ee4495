from typing import Annotated

import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.text import counted


def command(shop: Annotated[str, typer.Argument(metavar="ID")], server: ServerOptions) -> None:
    """Route no more orders to a shop. Its history is kept, and `shop add` brings it back."""
    from shopmesh.operations.profiles import remove_shop

    if orders := remove_shop(server.open(), shop):
        left = counted(orders, "open order")
        typer.echo(f"{shop} gets no new orders, and is removed once it has finished its {left}")
    else:
        typer.echo(f"removed {shop}")
