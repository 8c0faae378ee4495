from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shopmesh.cli.options.files import FileOptions
from shopmesh.cli.options.products import ProductOptions
from shopmesh.cli.output import AsJson, note, print_json, print_table, progress_line

if TYPE_CHECKING:
    from shopsim.runs.order_book import OrderBook
    from shopsim.runs.simulation import Simulation, Summary

_MOST_REPLICATIONS = 1_000_000
_MOST_RESULTS = 20_000_000  # replications times machines, which are held in memory
_MACHINES_SHOWN = 15


def command(
    shop: Annotated[Path, typer.Argument(metavar="SHOP", help="The shop's profile.")],
    jobs: Annotated[Path, typer.Argument(metavar="JOBS", help="Orders, a history or a step log.")],
    files: FileOptions,
    products: ProductOptions,
    replications: Annotated[
        int,
        typer.Option(
            min=1, max=_MOST_REPLICATIONS, metavar="N", help="Runs, each with its own luck."
        ),
    ] = 1,
    seed: Annotated[int, typer.Option(min=0, metavar="S", help="Decides the luck.")] = 0,
    lead_hours: Annotated[
        float | None,
        typer.Option(
            metavar="H", help="A job with no due time is due so many clock hours after arrival."
        ),
    ] = None,
    trace: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write every step of the first run as a table."),
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write an HTML page with a Gantt chart and utilisation."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run jobs through a shop, with no server: late jobs, turnaround, moves and utilisation."""
    from shopmesh.files.writing import write_table

    _check_outputs({"--trace": trace, "--report": report}, [shop, jobs])
    book = _read_book(shop, jobs, files, products, replications, lead_hours)
    # Only now, so that the compiler and the jobs as read are not in memory together.
    from shopsim.runs.simulation import TraceRow, simulate_book

    with progress_line() as show:
        simulation = simulate_book(
            book, replications, seed, lambda done: show(f"replication {done:,} of {replications:,}")
        )
    summary = simulation.summary()
    if trace:
        write_table(trace, TraceRow._fields, simulation.trace())
    if report:
        from shopmesh.reports.simulation_report import write_simulation_report

        write_simulation_report(report, simulation)
    if as_json:
        print_json(_as_json(simulation, summary))
    else:
        _print_summary(simulation, summary)
    for path in filter(None, (trace, report)):
        note(f"Wrote {path}.")


def _read_book(
    shop: Path,
    path: Path,
    files: FileOptions,
    products: ProductOptions,
    replications: int,
    lead_hours: float | None,
) -> "OrderBook":
    from messages.errors import InputError
    from shopsim.runs.order_book import order_book, with_lead_time

    profile = files.read_shop(shop)
    if replications * len(profile.machines) > _MOST_RESULTS:
        raise InputError(
            f"--replications can be at most {_MOST_RESULTS // len(profile.machines):,} "
            f"for a shop with {len(profile.machines):,} machines"
        )
    jobs = products.require_steps(files.read_jobs(path, [profile]).jobs, profile)
    if lead_hours is not None:
        for number, job in enumerate(with_lead_time(jobs, lead_hours)):
            jobs[number] = job  # in place, as there may be very many
    return order_book(profile, jobs)


def _check_outputs(outputs: dict[str, Path | None], inputs: list[Path]) -> None:
    from messages.errors import InputError
    from shopmesh.files.writing import check_writable

    taken = {path.resolve() for path in inputs}
    for flag, path in outputs.items():
        if path:
            check_writable(path)
            if path.resolve() in taken:
                raise InputError(f"{flag} {path} is also another file of this command; rename it")
            taken.add(path.resolve())


def _as_json(simulation: "Simulation", summary: "Summary") -> dict[str, object]:
    figures, shares = summary.figures(), summary.utilisation
    intervals = {name: figure.interval() for name, figure in figures.items()}
    return {
        "shop": simulation.shop.profile.id,
        "jobs": len(simulation.ids),
        "replications": simulation.count,
        "seed": simulation.seed,
        **{name: figure.mean for name, figure in figures.items()},
        "utilisation": {machine: share.mean for machine, share in shares.items()},
        "bottleneck": summary.bottleneck,
        "intervals": None
        if simulation.count == 1
        else intervals | {"utilisation": {m: share.interval(1) for m, share in shares.items()}},
    }


def _print_summary(simulation: "Simulation", summary: "Summary") -> None:
    from shopmesh.reports.simulation_wording import basis, busiest_first, figure_rows, share_row

    typer.echo(f"{basis(simulation)}\n")
    headers = ["", "mean", "95 % interval"] if simulation.count > 1 else ["", "result"]
    print_table(headers, [row[: len(headers)] for row in figure_rows(summary)], right=headers[1:])
    if summary.bottleneck:
        typer.echo(f"\nThe bottleneck is {summary.bottleneck}.\n")
        machines = busiest_first(summary)
        rows = [
            share_row(summary, machine)[: len(headers)] for machine in machines[:_MACHINES_SHOWN]
        ]
        headers[:2] = "machine", "utilisation"
        print_table(headers, rows, right=headers[1:])
        if len(machines) > _MACHINES_SHOWN:
            typer.echo(f"and {len(machines) - _MACHINES_SHOWN:,} more: see --json or --report")
