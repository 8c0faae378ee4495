from typing import Annotated

import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, print_json
from shopmesh.text import counted, printable, short_time


def command(
    server: ServerOptions,
    shop: Annotated[str | None, typer.Argument(metavar="[SHOP]", help="Default: all.")] = None,
    dismiss: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="End this notice, or `all`. May be repeated."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List what a person should look at, each with its mend, or dismiss some."""
    from shopmesh.operations.notices import dismiss_notice, list_notices
    from shopmesh.operations.profiles import read_profile

    db = server.open()
    notices = list_notices(db, shop)
    if shop and not notices:
        read_profile(db, shop)
    ids = [n.notice for n in notices] if "all" in (dismiss or ()) else dismiss or []
    for notice_id in dict.fromkeys(ids):
        dismiss_notice(db, notice_id)
    notices = [notice for notice in notices if notice.notice not in ids]
    if as_json:
        print_json(notices)
    elif dismiss:
        typer.echo(f"dismissed {counted(len(set(ids)), 'notice')}; {len(notices):,} left")
    elif not notices:
        typer.echo("There is no notice.")
    else:
        for notice in notices:
            heading = [notice.notice, short_time(notice.raised), notice.kind, notice.shop or ""]
            typer.echo("  ".join(heading).rstrip())
            typer.echo(f"  {printable(notice.detail)}\n  {printable(notice.mend)}")
