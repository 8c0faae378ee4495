import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, print_json, print_table
from shopmesh.text import short_time


def command(server: ServerOptions, as_json: AsJson = False) -> None:
    """Show each webhook's state, without its secret."""
    from workers.webhooks.store import read_states

    states = read_states(server.open())
    if as_json:
        print_json(states)
    elif states:
        rows = (
            (
                *(state.id, state.address, f"{state.stream} {state.shop or ''}".strip()),
                *(state.delivered, short_time(state.delivered_at), state.summary()),
            )
            for state in states
        )
        print_table(["id", "address", "stream", "sent", "last sent", "state"], rows, right=["sent"])
    else:
        typer.echo("No webhooks yet. Add one with `shopmesh webhook add URL`.")
