from pathlib import Path
from typing import Annotated

import typer

from shopmesh.cli.options.server import ServerOptions


def command(
    file: Annotated[Path, typer.Argument(dir_okay=False, help="Such as monday.jsonl.gz.")],
    server: ServerOptions,
) -> None:
    """Save everything, as of one instant, while the system runs."""
    from messages.errors import InputError
    from shopmesh.operations.backup import write_backup

    if not file.parent.is_dir():
        raise InputError(f"{file}: there is no folder {file.parent}")
    write_backup(server.open(), file)
    typer.echo(f"saved {file} ({file.stat().st_size:,} bytes)")
