"""`shopmesh rejected`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, print_json, print_table
from shopmesh.text import counted, printable, short_time

if TYPE_CHECKING:
    from workers.runtime.database import Database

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
    from workers.ledger.reads import rejected as stream

    if mended is not None and (len(resend or ()) != 1 or resend == ["all"]):
        raise typer.BadParameter("it needs exactly one --resend ID", param_hint="--mended")
    db = server.open()
    dropping = stream.find_rejected(db, drop) if drop else []
    resent = _resend(db, resend, mended) if resend else 0
    for event in dropping:
        stream.drop(db, event)
    events = stream.read_rejected(db)[::-1]
    if as_json:
        print_json(events)
    elif resend or drop:
        done = f"resent {counted(resent, 'event')} and dropped {len(dropping):,}"
        typer.echo(f"{done}; {len(events):,} now rejected")
    elif events:
        rows = (
            (e.id, short_time(e.time), e.stream, *map(printable, (e.detail, e.text[:_TEXT_SHOWN])))
            for e in events
        )
        print_table(["id", "rejected", "stream", "cause", "text (whole with --json)"], rows)
    else:
        typer.echo("No event has been rejected.")


def _resend(db: "Database", ids: list[str], mended: Path | None) -> int:
    from messages import limits
    from messages.errors import InputError
    from messages.reading import check_size, read_event
    from shopmesh.cli.waiting import wait_for_ledger
    from workers.ledger.reads.rejected import find_rejected, resend
    from workers.ledger.reads.shops import incoming_streams

    text = None
    if mended is not None:
        with mended.open("rb") as file:
            text = file.read(limits.EVENT_BYTES + 1).removeprefix(b"\xef\xbb\xbf")
        try:
            check_size(text)
            read_event(text)
        except InputError as error:
            raise InputError(f"{mended}: {error}") from None
    events = find_rejected(db, ids)
    for event in events:
        resend(db, event, text)
    wait_for_ledger(db, incoming_streams(db))
    return len(events)
