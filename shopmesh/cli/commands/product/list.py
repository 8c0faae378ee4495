import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, print_json, print_table
from shopmesh.job_text import steps_in_brief


def command(server: ServerOptions, as_json: AsJson = False) -> None:
    """Show the products, with the steps of one unit. `product add` reads what --json prints."""
    from shopmesh.operations.products import list_products

    products = list_products(server.open())
    if as_json:
        print_json(products)
    elif products:
        rows = (
            (product.id, shop, steps_in_brief(steps, most=len(steps)))
            for product in products
            for shop, steps in [("(any)", product.steps), *(product.steps_by_shop or {}).items()]
        )
        print_table(["product", "shop", "steps for one unit"], rows)
    else:
        typer.echo("No products yet. Add them with `shopmesh product add FILE`.")
