import math
import sys
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from shopmesh.cli.options.files import FileOptions
from shopmesh.cli.options.products import ProductOptions
from shopmesh.cli.options.times import time_option
from shopmesh.cli.output import AsJson, note, print_json, print_table

if TYPE_CHECKING:
    from shopmesh.studies.backtest.scores import BacktestSummary

_Model = Literal["default", "paper", "boosting", "median", "forecast"]


def command(
    log: Annotated[Path, typer.Argument(help="One shop's jobs, with their completions.")],
    start: Annotated[datetime, time_option("Test the jobs from then on.", "--from")],
    files: FileOptions,
    products: ProductOptions,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write id, expected and promised here.")
    ] = None,
    shop: Annotated[Path | None, typer.Option(metavar="FILE", help="The shop's profile.")] = None,
    model: Annotated[_Model, typer.Option(help="The model to test.")] = "default",
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Plot predicted against actual, as HTML.")
    ] = None,
    retrain_jobs: Annotated[
        int,
        typer.Option(min=0, metavar="N", help="Learn again after so many completions; 0: never."),
    ] = 1_000,
    baselines: Annotated[
        bool, typer.Option(help="Score the baselines and shuffled folds too.")
    ] = True,
    bin_hours: Annotated[float, typer.Option(metavar="HOURS", help="The width of a bin.")] = 3,
    binned: Annotated[
        bool, typer.Option("--binned", help="The baselines learn from bins.")
    ] = False,
    clock_time: Annotated[
        bool, typer.Option("--clock-time", help="Baselines and scores ignore the shop's shifts.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Predict each job from some time on, knowing only its past, and score the result."""
    from shopmesh.files.writing import check_writable, write_table

    if not (math.isfinite(bin_hours) and bin_hours >= 0.001):
        raise typer.BadParameter("give a number of hours from 0.001 up", param_hint="--bin-hours")
    for path in filter(None, (out, report)):
        if path.exists() and any(path.samefile(source) for source in filter(None, (log, shop))):
            raise typer.BadParameter(f"{path} is an input of this command; name another file")
        check_writable(path)
    profile = files.read_shop(shop) if shop else None
    file = files.read_jobs(log, [profile] if profile else [])
    file.jobs[:] = products.require_steps(file.jobs, profile)

    from threadpoolctl import threadpool_limits

    from shopmesh.studies.backtest.forecasts import Backtest
    from shopmesh.studies.backtest.scores import read_history, run_backtest
    from shopsim.calendars import to_minutes
    from workers.turnaround.baselines.paper import TimeScale

    recipe = TimeScale(shift_adjusted=not clock_time, bin_hours=bin_hours, binned=binned)
    backtest = Backtest(
        read_history(file, profile), profile, to_minutes(start), retrain_jobs, recipe
    )
    if unknown := backtest.unknown_functions():
        note(
            f"note: no machine in the profile does {', '.join(unknown[:5])}; such steps are "
            "simulated as taking no time"
        )
    # The tables are small, so threads would mostly wait for each other.
    with threadpool_limits(1):
        result = run_backtest(backtest, model, baselines=baselines, tell=_show_stage)
    _show_stage("")
    if out:
        write_table(out, ["id", "expected", "promised"], result.rows())
    if report:
        from shopmesh.reports.backtest_report import write_backtest_report

        write_backtest_report(report, result, log.name)
    if as_json:
        print_json(result.summary)
    else:
        _print(result.summary)


def _show_stage(name: str) -> None:
    if sys.stderr.isatty():
        typer.echo(f"\r\x1b[K{f'testing: {name}' if name else ''}", err=True, nl=False)


def _print(summary: "BacktestSummary") -> None:
    from shopmesh.reports.backtest_wording import HEADERS, notes, score_rows

    print_table(HEADERS, score_rows(summary), right=HEADERS[1:])
    typer.echo("\n" + "\n".join(notes(summary)))
