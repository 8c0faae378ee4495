from typing import Annotated

import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, print_json
from shopmesh.text import short_time


def command(
    shop: Annotated[str, typer.Argument(help="The shop's id.")],
    server: ServerOptions,
    to: Annotated[
        str | None,
        typer.Option(metavar="MODEL", help="Any kept model. Default: the one before the current."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Put an earlier model back in use, from the next batch on."""
    from workers.turnaround.service.store import roll_back

    card = roll_back(server.open(), shop, to)
    if as_json:
        print_json(card)
    else:
        typer.echo(
            f"{shop} uses model {card.id}, trained as of {short_time(card.trained_at)}, "
            "until a new one beats it."
        )
