"""Reads the value of a flag that is a time."""

from contextlib import suppress
from datetime import UTC, date, datetime
from typing import Any

import typer


def time_option(text: str, *names: str) -> Any:
    """A flag that takes a time. With no offset it is in UTC."""
    return typer.Option(*names, parser=_parse_time, metavar="TIME", help=text)


def due_option(text: str) -> Any:
    """As `time_option`, but a date with no time means the end of that day, as in files."""
    return typer.Option(parser=_parse_due, metavar="TIME", help=text)


def _parse_due(text: str) -> datetime:
    with suppress(ValueError):
        text = f"{date.fromisoformat(text)}T23:59:59"
    return _parse_time(text)


def _parse_time(text: str) -> datetime:
    from messages.fields import to_utc

    try:
        time = datetime.fromisoformat(text.upper())
    except ValueError:
        raise typer.BadParameter(
            f"{text!r} is not a time; write it like 2026-02-03T15:04:00Z"
        ) from None
    try:
        return to_utc(time if time.tzinfo else time.replace(tzinfo=UTC))
    except ValueError as error:
        raise typer.BadParameter(f"{text!r}: {error}") from None
