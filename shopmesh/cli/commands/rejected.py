from pathlib import Path
from typing import Annotated

import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, note_if_no_worker, print_json, print_table
from shopmesh.text import counted, printable, short_time

_TEXT_SHOWN = 60


def command(
    server: ServerOptions,
    resend: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Send this one again, or `all`.")
    ] = None,
    mended: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="With one --resend: the event to send in its place."),
    ] = None,
    drop: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Forget this one, or `all`.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the events that could not be applied, with their causes, or send them again."""
    from messages import limits
    from shopmesh.operations.rejected import read_rejected, settle_rejected

    if mended is not None and (len(resend or ()) != 1 or resend == ["all"]):
        raise typer.BadParameter("it needs exactly one --resend ID", param_hint="--mended")
    db, text = server.open(), None
    if mended is not None:
        with mended.open("rb") as file:
            text = file.read(limits.EVENT_BYTES + 1).removeprefix(b"\xef\xbb\xbf")
    resent, dropped = settle_rejected(db, resend or [], drop or [], text)
    if resent:
        note_if_no_worker(db, "ledger")
    events = read_rejected(db)[::-1]
    if as_json:
        print_json(events)
    elif resend or drop:
        done = f"resent {counted(resent, 'event')} and dropped {dropped:,}"
        typer.echo(f"{done}; {len(events):,} now rejected")
    elif events:
        rows = (
            (e.id, short_time(e.time), e.stream, *map(printable, (e.detail, e.text[:_TEXT_SHOWN])))
            for e in events
        )
        print_table(["id", "rejected", "stream", "cause", "text (whole with --json)"], rows)
    else:
        typer.echo("No event has been rejected.")
