from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shopmesh.cli.open_jobs import open_jobs
from shopmesh.cli.options.files import FileOptions
from shopmesh.cli.options.products import ProductOptions
from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.options.times import time_option
from shopmesh.cli.options.typed_job import TypedJob
from shopmesh.cli.output import AsJson, note, print_json, print_table
from shopmesh.text import percent, printable, short_time

if TYPE_CHECKING:
    from shopmesh.operations.offers import Quote

_MOST_JOBS = 1_000


def command(
    typed: TypedJob,
    server: ServerOptions,
    files: FileOptions,
    products: ProductOptions,
    file: Annotated[Path | None, typer.Argument(help="Jobs. Each is quoted on its own.")] = None,
    now: Annotated[
        datetime | None,
        time_option(
            "Default: the last arrival in the file, else the present; never before the last event."
        ),
    ] = None,
    shop: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="Ask these shops, as if empty, and not the running system."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show when each shop could deliver a job. Nothing is reserved."""
    from messages.errors import InputError
    from shopmesh.operations.profiles import require_shops

    if (file is not None) == typed.is_given:
        raise InputError(
            "give either a file of jobs, or one job as --step FUNCTION=UNITS ... [--due TIME] "
            "or as --product NAME [--quantity N] [--due TIME]"
        )
    db = None if shop else server.open()
    profiles = require_shops(db) if db else files.read_shops(shop or [])
    arrival = now or datetime.now(UTC)
    jobs = (
        open_jobs(file, files.read_jobs(file, profiles, arrival)) if file else [typed.job(arrival)]
    )
    if not 0 < len(jobs) <= _MOST_JOBS:
        raise InputError(f"{file} has {len(jobs):,} open jobs; give from 1 to {_MOST_JOBS:,}")

    from shopmesh.operations.quotes import quote, quote_idle

    jobs = products.expand(jobs)
    quotes = quote(db, jobs, now) if db else quote_idle(profiles, jobs, now)
    for shop_id, warning in {
        o.shop: o.warning for q in quotes for o in q.offers if o.warning
    }.items():
        note(f"note: {shop_id}: {warning}")
    if as_json:
        print_json(quotes)
    else:
        _print(quotes)


def _print(quotes: "list[Quote]") -> None:
    rows = [
        (
            *((found.job, short_time(found.due)) if offer is found.offers[0] else ("", "")),
            offer.shop,
            short_time(offer.expected),
            short_time(offer.promised),
            None if offer.on_time_chance is None else percent(offer.on_time_chance),
            None if offer.profit is None else f"{offer.profit:,.2f}",
            offer.reason or (f"model {offer.model}" if offer.model else "simulated forecast"),
        )
        for found in quotes
        for offer in found.offers
    ]
    headers = ["job", "due", "shop", "expected", "promised", "on time", "profit", "basis"]
    print_table(headers, rows, right=["on time", "profit"])
    if len(quotes) == 1:
        typer.echo()
        for offer in quotes[0].offers:
            if offer.why:
                typer.echo(printable(f"{offer.shop}: {offer.why}"))
    typer.echo(
        f"\nAs of {short_time(quotes[0].time)}. A promise is met 9 times in 10. Nothing is "
        "reserved."
    )
