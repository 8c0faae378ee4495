from typing import Annotated, Literal

import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, note, print_json


def command(
    role: Annotated[
        Literal["shop", "desk", "dispatcher", "ops"], typer.Argument(show_default=False)
    ],
    server: ServerOptions,
    shop: Annotated[str | None, typer.Argument(metavar="[SHOP]", help="For the role shop.")] = None,
    remark: Annotated[str, typer.Option("--note", metavar="TEXT", help="Who holds it.")] = "",
    as_json: AsJson = False,
) -> None:
    """Make a credential. Its secret is shown once."""
    from redis import ResponseError

    from messages.connection import with_login
    from shopmesh.operations.logins import issue_login
    from workers.access.redis_users import match_redis_users

    db = server.open()
    credential, token = issue_login(db, role, shop, remark)
    user = credential.redis_user(db.keys.prefix)
    url: str | None = with_login(db.settings.redis_url or "", user, token)
    try:
        refusal = match_redis_users(db).get(credential.id)
    except ResponseError as error:
        refusal = f"Redis refused to make one ({error})"
    if refusal:
        note(f"note: the token works over HTTP alone, and has no Redis user: {refusal}")
        url = None
    if as_json:
        print_json(credential.model_dump(exclude={"digest"}) | {"token": token, "redis_url": url})
        return
    typer.echo(f"id          {credential.id}\nHTTP token  {token}")
    if url is not None:
        typer.echo(f"Redis URL   {url}")
    note(
        f"Keep these now: they are not stored. `shopmesh access revoke {credential.id}` ends them."
    )
