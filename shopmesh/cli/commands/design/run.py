import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Annotated

import typer

from shopmesh.cli.design_output import print_result, progress_display
from shopmesh.cli.options.design import DesignOptions
from shopmesh.cli.options.files import FileOptions
from shopmesh.cli.options.products import ProductOptions
from shopmesh.cli.output import AsJson, note, print_json

if TYPE_CHECKING:
    from workers.cells.request.request import Request
    from workers.cells.result.result import Result


def command(
    shop: Annotated[Path, typer.Argument(help="The shop's profile.")],
    jobs: Annotated[Path, typer.Argument(help="The jobs to design for, such as its history.")],
    design: DesignOptions,
    files: FileOptions,
    products: ProductOptions,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a report, as one HTML file.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the profile, laid out as recommended."),
    ] = None,
    layouts: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write a profile for each design: design-1.toml and on."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Design cells here, with no server. Ctrl-C ends the search early and keeps what it found."""
    from shopmesh.cli.design_files import write_layout
    from shopmesh.files.writing import check_writable
    from workers.cells.request.intake import new_request

    options, profile = design.options(), files.read_shop(shop)
    history = products.require_steps(files.read_jobs(jobs, [profile]).jobs, profile)
    request = new_request(profile, history, options)
    if layouts:
        layouts.mkdir(parents=True, exist_ok=True)
    for path in filter(None, [report, out, layouts and layouts / "design-1.toml"]):
        check_writable(path)

    result = _design(request)
    if as_json:
        print_json(result)
    else:
        print_result(result)
    if report:
        from shopmesh.reports.design_report import design_report

        report.write_text(design_report(profile, result), encoding="utf-8")
    if out:
        write_layout(out, profile, result)
    if layouts:
        for each in result.designs:
            write_layout(layouts / f"design-{each.number}.toml", profile, result, each.number)
    for path in filter(None, [report, out, layouts]):
        note(f"wrote {path}")


def _design(request: "Request") -> "Result":
    with progress_display() as show:
        from workers.cells.design import design_cells, warm_up
        from workers.cells.search.progress import Checkpoint, DesignProgress

        def watch(progress: DesignProgress, found: Checkpoint) -> bool:
            show(progress.stage, progress.share, found.simulations, len(found.front))
            return interrupted.is_set()

        warm_up()
        with _first_interrupt() as interrupted:
            return design_cells(request, watch)


@contextmanager
def _first_interrupt() -> Iterator[Event]:
    """The first Ctrl-C only sets the event. A second one stops the program as usual."""
    interrupted = Event()

    def remember(*_: object) -> None:
        interrupted.set()
        signal.signal(signal.SIGINT, usual)

    usual = signal.signal(signal.SIGINT, remember)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, usual)
