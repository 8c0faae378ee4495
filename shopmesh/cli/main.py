"""Gathers the commands, and turns errors into messages and exit codes."""

import importlib
import pkgutil
import sys
from types import ModuleType
from typing import Annotated

import typer

from shopmesh.cli import commands
from shopmesh.cli.options.groups import expand_option_groups

BAD_INPUT = 2
FAILED = 1


def main() -> None:
    app = _group(commands, sys.argv[1:])
    app.callback()(_root)
    try:
        app(prog_name="shopmesh")
    except Exception as error:
        _exit_with_message(error)
        raise


def _group(package: ModuleType, words: list[str]) -> typer.Typer:
    """The package's commands: all of them for help, else only the one that was typed."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    found = list(pkgutil.iter_modules(package.__path__))
    for entry in [entry for entry in found if [entry.name] == words[:1]] or found:
        module = importlib.import_module(f"{package.__name__}.{entry.name}")
        if entry.ispkg:
            app.add_typer(_group(module, words[1:]), name=entry.name, help=module.__doc__)
        else:
            app.command(entry.name)(expand_option_groups(module.command))
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"shopmesh {version('shopmesh')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Decides where each order is made. Start with `shopmesh demo`."""


def _exit_with_message(error: Exception) -> None:
    """Exits for the errors that a user can mend. Any other is a bug, and keeps its traceback."""
    from redis import RedisError

    from messages.errors import InputError, ShopmeshError

    if isinstance(error, ShopmeshError):
        message, code = str(error), BAD_INPUT if isinstance(error, InputError) else FAILED
    elif isinstance(error, RedisError):
        message, code = f"Redis failed: {error}", FAILED
    elif isinstance(error, OSError) and error.filename:
        message, code = f"{error.filename}: {error.strerror}", BAD_INPUT
    else:
        return
    typer.echo(f"error: {message}", err=True)
    sys.exit(code)
