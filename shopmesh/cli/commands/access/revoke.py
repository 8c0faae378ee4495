from typing import Annotated

import typer

from shopmesh.cli.options.server import ServerOptions


def command(
    credential: Annotated[str, typer.Argument(metavar="ID")], server: ServerOptions
) -> None:
    """End a credential at once, and close its Redis connections."""
    from workers.access.redis_users import keep_redis_users
    from workers.access.store import revoke

    db = server.open()
    revoke(db, credential)
    keep_redis_users(db)
    typer.echo(f"revoked {credential}")
