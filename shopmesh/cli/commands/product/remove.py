from typing import Annotated

import typer

from shopmesh.cli.options.server import ServerOptions


def command(product: Annotated[str, typer.Argument(metavar="ID")], server: ServerOptions) -> None:
    """Take no more orders for a product. Those that were placed keep their steps."""
    from shopmesh.operations.products import remove_product

    remove_product(server.open(), product)
    typer.echo(f"removed {product}")
