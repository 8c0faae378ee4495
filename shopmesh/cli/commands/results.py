from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.options.times import time_option
from shopmesh.cli.output import AsJson, note, print_json, print_table
from shopmesh.text import counted, percent

if TYPE_CHECKING:
    from shopmesh.operations.results import Results


def command(
    server: ServerOptions,
    begin: Annotated[datetime | None, time_option("Default: all that is kept.", "--from")] = None,
    end: Annotated[datetime | None, time_option("Up to, and not including.", "--to")] = None,
    shop: Annotated[str | None, typer.Option(metavar="ID", help="Only this shop.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write each day's: CSV, TSV or xlsx.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show how a period went: late jobs, profit, promises, declines and overrides."""
    from shopmesh.operations.result_books import Bookkeeper
    from shopmesh.operations.results import Period

    db = server.open()
    period = Period(Bookkeeper().read(db), begin, end, shop)
    results = period.results()
    for cut in results.cut_short:
        note(f"note: {cut}")
    if out is not None:
        from shopmesh.files.writing import write_table
        from shopmesh.reports.results_export import results_table

        headers, rows = results_table(period, UTC)
        write_table(out, headers, rows)
        note(f"wrote {counted(len(rows), 'row')} to {out}")
    if as_json:
        print_json(results)
    else:
        _print(results)


def _print(results: "Results") -> None:
    shops = [*results.shops.items(), *[("all shops", results.total)] * (len(results.shops) != 1)]
    rows = (
        (
            *(shop, f"{own.completed:,}", f"{own.late:,}", f"{own.on_time_profit:,.2f}"),
            None if own.promises_kept is None else percent(own.promises_kept),
            *(own.overrides, own.returned),
        )
        for shop, own in shops
    )
    numbers = ["completed", "late", "on-time profit", "promises kept", "overrides", "returned"]
    print_table(["shop", *numbers], rows, right=numbers)
    if results.declined is not None:
        reasons = ", ".join(f"{n:,} {reason}" for reason, n in results.declined_by_reason.items())
        typer.echo(f"\nDeclined: {results.declined:,}" + (f" ({reasons})." if reasons else "."))
