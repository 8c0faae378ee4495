"""Standard output holds the result; notes and progress go to standard error."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from rich.console import Console

    from workers.runtime.database import Database

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON value and nothing else.")]

# Off a terminal there is no width to fit, and a wrapped cell would defeat grep.
_UNWRAPPED_WIDTH = 10_000
_QUIET_SECONDS = 2.0
_ERASE_LINE = "\r\x1b[K"


def console(*, stderr: bool = False) -> "Console":
    """A console that prints users' text as it is, never as markup."""
    from rich.console import Console

    width = None if (sys.stderr if stderr else sys.stdout).isatty() else _UNWRAPPED_WIDTH
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def print_json(value: object) -> None:
    """Prints one JSON value, which may hold models, dataclasses and times."""
    from pydantic_core import to_json

    typer.echo(to_json(value, indent=2, inf_nan_mode="null").decode())


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], *, right: Iterable[str] = ()
) -> None:
    """Prints aligned columns. Those named in `right` hold numbers."""
    from rich.table import Table

    table = Table(box=None, pad_edge=False, header_style="bold")
    numbers = set(right)
    for header in headers:
        table.add_column(header, justify="right" if header in numbers else "left", overflow="fold")
    for row in rows:
        table.add_row(*("" if cell is None else str(cell) for cell in row))
    screen = console()
    with screen.capture() as captured:
        screen.print(table)
    typer.echo("\n".join(line.rstrip() for line in captured.get().splitlines()))


def note(text: str) -> None:
    typer.echo(text, err=True)


def note_if_no_worker(db: "Database", *roles: str) -> bool:
    """Says so, and returns true, if what was asked for has to wait for a worker."""
    from shopmesh.operations.health import missing_workers

    if cause := missing_workers(db, *roles):
        note(f"note: this waits in Redis, as {cause}")
    return bool(cause)


@contextmanager
def progress_line() -> Iterator[Callable[[str], None]]:
    """Shows long work's progress: one line on a terminal, or a line now and then in a log."""
    due, on_terminal, shown = time.monotonic() + _QUIET_SECONDS, sys.stderr.isatty(), False

    def show(line: str) -> None:
        nonlocal due, shown
        if time.monotonic() >= due:
            due, shown = time.monotonic() + (0.2 if on_terminal else _QUIET_SECONDS), True
            typer.echo(_ERASE_LINE * on_terminal + line, err=True, nl=not on_terminal)

    try:
        yield show
    finally:
        typer.echo(_ERASE_LINE * (shown and on_terminal), err=True, nl=False)
