from pathlib import Path
from typing import Annotated

import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.text import counted


def command(
    file: Annotated[Path, typer.Argument(help="What `shopmesh backup` wrote.")],
    server: ServerOptions,
) -> None:
    """Load a backup into an empty system."""
    from shopmesh.operations.backup import restore_backup
    from shopmesh.operations.profiles import shop_ids
    from workers.access.redis_users import keep_redis_users

    db = server.open()
    keys = restore_backup(db, file)
    keep_redis_users(db)
    typer.echo(f"restored {counted(len(shop_ids(db)), 'shop')} in {counted(keys, 'key')}")
