from pathlib import Path
from typing import Annotated

import typer

from shopmesh.cli.options.files import FileOptions
from shopmesh.cli.options.products import read_product_file
from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, note, print_json
from shopmesh.text import counted


def command(
    paths: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="TOML, JSON or a spreadsheet.")
    ],
    files: FileOptions,
    server: ServerOptions,
    as_json: AsJson = False,
) -> None:
    """Register products, or update them. Orders that were placed keep their steps."""
    from shopmesh.operations.products import doubts_about, register_products

    options = files.read_options()
    products = [product for path in paths for product in read_product_file(path, options)]
    db = server.open()
    outcomes = register_products(db, products)
    for doubt in doubts_about(db, products):
        note(f"note: {doubt}")
    if as_json:
        print_json({"products": outcomes})
        return
    for product in products:
        shops = ", ".join(product.steps_by_shop or ())
        own = f", and others at {shops}" if shops else ""
        steps = counted(len(product.steps), "step")
        typer.echo(f"{outcomes[product.id]} {product.id}: {steps}{own}")
