"""Writes counts, numbers, durations and times for people: in commands, reports and pages."""

from datetime import datetime, tzinfo


def counted(number: int, noun: str) -> str:
    plural = f"{noun}es" if noun.endswith("ch") else f"{noun}s"
    return f"{number:,} {noun if number == 1 else plural}"


def number(value: float, decimals: int = 1) -> str:
    """With thousands marked, and no decimals that are all zero."""
    return f"{value:,.{decimals}f}".removesuffix("." + "0" * decimals)


def percent(share: float) -> str:
    return f"{100 * share:.0f} %"


def duration(minutes: float) -> str:
    size, unit = duration_unit(minutes)
    return f"{number(minutes / size)} {unit}"


def duration_unit(minutes: float) -> tuple[int, str]:
    """The unit that suits a duration of this length: its size in minutes, and its name."""
    if abs(minutes) < 120:
        return 1, "min"
    return (60, "h") if abs(minutes) < 72 * 60 else (24 * 60, "days")


def short_time(time: datetime | None, zone: tzinfo | None = None) -> str:
    return "" if time is None else f"{time.astimezone(zone or time.tzinfo):%Y-%m-%d %H:%M %Z}"


def printable(text: str) -> str:
    """Escapes the control characters that would steer a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
