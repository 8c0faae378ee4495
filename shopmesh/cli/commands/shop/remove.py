from typing import Annotated

import typer

from shopmesh.cli.options.server import ServerOptions


def command(shop: Annotated[str, typer.Argument(metavar="ID")], server: ServerOptions) -> None:
    """Route no more orders to a shop. Its history is kept, and `shop add` brings it back."""
    from shopmesh.operations.profiles import remove_shop

    remove_shop(server.open(), shop)
    typer.echo(f"removed {shop}")
