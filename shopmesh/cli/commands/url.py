import typer

from shopmesh.cli.options.server import ServerOptions


def command(server: ServerOptions) -> None:
    """Print the running system's Redis URL, with its password."""
    typer.echo(server.open().settings.redis_url)
