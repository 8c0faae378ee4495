"""The flags that `design run` and `design submit` share."""

import csv
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

if TYPE_CHECKING:
    from workers.cells.request.request import Options

JobId = Annotated[str, typer.Argument(metavar="ID", help="As `design submit` printed it.")]
DesignNumber = Annotated[
    int | None,
    typer.Option(
        "--design",
        metavar="N",
        help="A design's number; 0: the layout that the shop had. Default: the recommended one.",
    ),
]


def _flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


@dataclass(frozen=True)
class DesignOptions:
    cells: Annotated[str, _flag("K", "How many cells: a number, or a range like 2-5.")]
    max_machines: Annotated[
        int | None,
        _flag("D", "The most machines in a cell. Default: just enough for the fewest cells."),
    ] = None
    cell_size: Annotated[
        list[str] | None,
        _flag("CELL=N", "The most machines in one cell, today's or a new one. May be repeated."),
    ] = None
    fixed: Annotated[
        list[str] | None, _flag("A,B", "Machines that stay in today's cell. May be repeated.")
    ] = None
    together: Annotated[
        list[str] | None, _flag("A,B", "Machines that must share a cell. May be repeated.")
    ] = None
    apart: Annotated[
        list[str] | None, _flag("A,B", "Machines of which no two share a cell. May be repeated.")
    ] = None
    max_moved: Annotated[int | None, _flag("N", "The most machines that change cell.")] = None
    lead_hours: Annotated[
        float | None, _flag("H", "A job with no due time is due so many clock hours after arrival.")
    ] = None
    last: Annotated[int | None, _flag("N", "Use only the latest N jobs.")] = None
    method: Annotated[
        Literal["default", "paper"], typer.Option(help="paper: the published method alone.")
    ] = "default"
    seconds: Annotated[float | None, _flag("S", "How long to search. Default: 10.")] = None
    simulations: Annotated[
        int | None, _flag("N", "Search for N simulations, not by the clock: a run then repeats.")
    ] = None
    hold_out: Annotated[
        float | None,
        _flag(
            "SHARE", "The share of the latest jobs kept for a check. Default: 0.25 from 400 jobs."
        ),
    ] = None
    seed: Annotated[int | None, _flag("S", "Of the random numbers. Default: 0.")] = None

    def options(self) -> "Options":
        from workers.cells.request.request import Options

        if self.seconds is not None and self.simulations is not None:
            raise typer.BadParameter("give either this or --seconds", param_hint="--simulations")
        lists = {
            "cell_size": dict(map(_size, self.cell_size or ())),
            "fixed": [machine for text in self.fixed or () for machine in _ids(text)],
            "together": [_ids(text) for text in self.together or ()],
            "apart": [_ids(text) for text in self.apart or ()],
        }
        return Options.of(**asdict(self) | lists)


def _ids(text: str) -> list[str]:
    """Splits ids at commas. An id that holds a comma goes in double quotes."""
    rows = csv.reader(text.splitlines(), skipinitialspace=True)
    return [word.strip() for row in rows for word in row if word.strip()]


def _size(text: str) -> tuple[str, str]:
    name, equals, size = text.rpartition("=")
    if not equals:
        raise typer.BadParameter(
            f"{text!r} has no '='; write it like print=12", param_hint="--cell-size"
        )
    return name.strip(), size.strip()
