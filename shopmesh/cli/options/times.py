"""Reads the value of a flag that is a time."""

from datetime import UTC, datetime

import typer


def parse_time(text: str) -> datetime:
    """A Typer `parser` for a time. With no offset it is in UTC."""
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
