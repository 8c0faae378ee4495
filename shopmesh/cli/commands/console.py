import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, note, print_json


def command(server: ServerOptions, as_json: AsJson = False) -> None:
    """Print a fresh link that logs you in to the console, with every role."""
    from messages.errors import UnavailableError
    from shopmesh.operations.health import absent_roles
    from shopmesh.web.sessions import login_link

    db = server.open()
    url = db.redis.get(db.keys.console_url)
    if url is None or absent_roles(db, "web"):
        raise UnavailableError(
            "no console is running; start `shopmesh up` or `shopmesh worker web`"
        )
    link = login_link(db, url.decode())
    if as_json:
        print_json({"url": url.decode(), "login": link})
    else:
        typer.echo(link)
        note("It works once, within an hour.")
