from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shopmesh.cli.decision_table import decision_line, print_decisions
from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, print_json
from shopmesh.text import counted

if TYPE_CHECKING:
    from messages.client import Delivery
    from messages.decision_events import DecisionEvent

_SHOWN_BY_DEFAULT = 1_000


def command(
    server: ServerOptions,
    follow: Annotated[
        bool, typer.Option("--follow", help="Go on printing; with --json, an event a line.")
    ] = False,
    last: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="Only the latest entries. On screen: 1,000."),
    ] = None,
    job: Annotated[str | None, typer.Option(metavar="ID", help="Only this job's.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a table: CSV, TSV or xlsx.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Print the decisions, oldest first."""
    from shopmesh.operations import streams

    if follow and out is not None:
        raise typer.BadParameter("a table cannot be followed", param_hint="--out")
    db = server.open()
    if last is None and not (as_json or out or job):
        last = _SHOWN_BY_DEFAULT
    after = streams.START if last is None else streams.cursor_before_last(db, last)
    if follow:
        with suppress(KeyboardInterrupt):
            for event in _chosen(streams.follow_decisions(db, after), job):
                typer.echo(event.to_json() if as_json else decision_line(event))
        return
    events = list(_chosen(streams.all_decisions(db, after), job))
    if out is not None:
        _write(out, events)
    if as_json:
        print_json(events)
    elif out is None and events:
        print_decisions(events)
    elif out is None:
        whose = f" on {job!r}" if job else ""
        typer.echo(f"No decisions{whose} yet. `shopmesh order FILE --close` routes a batch.")


def _chosen(deliveries: Iterable["Delivery"], job: str | None) -> Iterator["DecisionEvent"]:
    from messages.decision_events import DecisionEvent

    events = (d.event for d in deliveries if isinstance(d.event, DecisionEvent))
    return (e for e in events if job is None or getattr(e, "subject", None) == job)


def _write(path: Path, events: list["DecisionEvent"]) -> None:
    from shopmesh.files.writing import write_table
    from shopmesh.reports.decision_export import decision_table

    headers, rows = decision_table(events)
    write_table(path, headers, rows)
    typer.echo(f"wrote {counted(len(rows), 'decision')} to {path}", err=True)
