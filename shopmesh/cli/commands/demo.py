import signal
import sys
import textwrap
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from shopmesh.cli.options.enterprise import USUAL_ENTERPRISE, EnterpriseName
from shopmesh.cli.options.server import setting
from shopmesh.cli.output import AsJson, console, print_json, print_table
from shopmesh.text import counted

if TYPE_CHECKING:
    from shopmesh.demo.summary import DemoSummary, Tally

_WIDTH = 88


def command(
    serve: Annotated[
        bool, typer.Option("--serve", help="Keep the shops running behind the web console.")
    ] = False,
    web_port: Annotated[int | None, setting("web_port", "With --serve: the port.", "PORT")] = None,
    seed: Annotated[int, typer.Option(min=0, help="Other orders, and other luck.")] = 0,
    enterprise: EnterpriseName = None,
    as_json: AsJson = False,
) -> None:
    """Run the whole system on three simulated shops, with a server of its own."""
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    from shopmesh.demo.story import Narrator, run_demo, serve_demo
    from shopsim.enterprise.built_in import built_in
    from workers.runtime.settings import Settings

    if serve and as_json:
        raise typer.BadParameter("it has no end, and so no summary", param_hint="--serve --json")
    kind = built_in(enterprise or USUAL_ENTERPRISE)
    # Either signal removes the demo's folder. A shell starts background jobs with SIGINT ignored.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    screen = console(stderr=True)
    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
    with Progress(*columns, console=screen, transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("", total=1)
        narrator = Narrator(
            screen.print, lambda share, text: bar.update(task, completed=share, description=text)
        )

        def show(text: str) -> None:
            bar.stop()
            typer.echo(f"\nshopmesh ready\n{text}")

        if serve:
            settings = Settings.load(web_port=web_port)
            with suppress(KeyboardInterrupt):
                asked = "web_port" in settings.model_fields_set
                serve_demo(kind, seed, narrator, settings.web_port if asked else 0, show)
            return
        summary = run_demo(kind, seed, narrator)
    if as_json:
        print_json(summary)
    else:
        _print_summary(summary)


def _print_summary(summary: "DemoSummary") -> None:
    _paragraph(
        f"Of {summary.orders:,} orders, {summary.routed:,} were routed and {summary.declined:,} "
        f"were declined at once, as no shop could make them in time or at a profit. "
        f"{summary.promises_kept / summary.routed:.0%} came by the time that was promised."
    )
    rows = [
        *(_row(shop, tally) for shop, tally in summary.shops.items()),
        _row("with shopmesh", summary),
        _row("each order at its cheapest shop", summary.cheapest_shop),
    ]
    numbers = ["orders", "late", "late walk-ins", "on-time profit"]
    typer.echo()
    print_table(["", *numbers], rows, right=numbers)
    learned = sorted({takeover.shop for takeover in summary.models})
    _paragraph(
        f"Turnaround: {counted(len(summary.models), 'model')} beat the forecast in use and took "
        f"over{', at ' * bool(learned)}{', '.join(learned)}."
    )
    design = summary.design
    _paragraph(
        f"Cells at {design.shop}: {counted(design.designs, 'design')} from "
        f"{design.simulations:,} simulations. {design.advice}"
    )
    _paragraph("The shops are simulated. `shopmesh demo --serve` shows them in the web console.")


def _row(name: str, tally: "Tally") -> list[object]:
    return [name, tally.routed, tally.late, tally.late_walk_ins, f"{tally.profit:,.0f}"]


def _paragraph(text: str) -> None:
    typer.echo("\n" + textwrap.fill(text, _WIDTH))
