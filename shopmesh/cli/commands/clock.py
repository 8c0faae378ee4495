import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, print_json, print_table
from shopmesh.text import number, short_time


def command(
    server: ServerOptions,
    as_json: AsJson = False,
) -> None:
    """Show what time it is for each shop, or put wrong dates right."""
    from shopmesh.operations.clock import read_times

    db = server.open()
    times = read_times(db)
    if as_json:
        print_json(times)
    elif times.now is None:
        typer.echo("No event has told the time yet.")
    else:
        numbers = ["hours ahead", "dates in doubt"]
        rows = (
            (
                *(shop_id, short_time(shop.now), short_time(shop.last_heard) or "never"),
                *(number(shop.ahead_hours), shop.doubted_events),
            )
            for shop_id, shop in times.shops.items()
        )
        print_table(["shop", "now", "last heard", *numbers], rows, right=numbers)
        how = "live: time passes with the wall clock" if times.live else "only events move the time"
        typer.echo(f"\nIt is {short_time(times.now)}; {how}.")
