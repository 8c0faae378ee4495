"""Days, times of day and shifts, as people write them."""

import re
from collections.abc import Iterable
from datetime import time

from messages.shop import Shift
from shopmesh.files.problems import quoted

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_EVERY_DAY = ("daily", "every day", "everyday")
_TO = r"\s*(?:[-\u2013\u2014]|\bto\b)\s*"
_TIME = r"\d\d?(?:[:.]\d\d(?::00)?)?(?: ?[ap]m)?"
_CLOCK = re.compile(r"(\d\d?)(?:[:.](\d\d)(?::00)?)?(?: ?([ap])m)?", re.IGNORECASE)
_SHIFT = re.compile(rf"([^\d]*)({_TIME}){_TO}({_TIME})[\s,;&]*(?:and\b)?", re.IGNORECASE)
_DATED_HOURS = re.compile(rf"(.+?) ({_TIME}){_TO}({_TIME})", re.IGNORECASE)
_IS_CLEAR_END = re.compile(r"\d\d[:.].*|.*m", re.IGNORECASE)
_EXAMPLE = "write it like mon-fri 06:00-22:00; sat 08:00-12:00"
_LONGEST_TEXT = 10_000


def read_days(text: str) -> list[str]:
    """`mon-wed, Friday` is mon, tue, wed and fri."""
    text = text[:200].lower().strip(" \n:,;")
    if text in _EVERY_DAY:
        return [day[:3] for day in _DAYS]
    days = []
    for span in re.split(r"[\s,/&]+", re.sub(_TO, "-", text)):
        first, _, last = span.partition("-")
        start, end = _day(first), _day(last or first)
        days += [_DAYS[(start + ahead) % 7][:3] for ahead in range((end - start) % 7 + 1)]
    return days


def read_clock(value: object) -> str:
    """`06:00` for `6:00`, `6 am` or TOML's own 06:00:00."""
    text = value.isoformat() if isinstance(value, time) else value
    if isinstance(text, str) and (found := _CLOCK.fullmatch(text.strip())):
        hour, minute, half = int(found[1]), int(found[2] or 0), (found[3] or "").lower()
        if half and 1 <= hour <= 12:
            hour, half = hour % 12 + (12 if half == "p" else 0), ""
        if not half and minute < 60 and (hour, minute) <= (24, 0):
            return f"{hour:02}:{minute:02}"
    raise ValueError('not a time of day; write it like "06:00" or "22:30"')


def read_shifts(cell: object) -> list[dict[str, object]]:
    """Hours with no days before them have the days of the hours before."""
    text = " ".join(str(cell).split()).strip("<> ")
    shifts: list[dict[str, object]] = []
    days: list[str] = []
    position = 0
    while position < len(text):
        found = len(text) <= _LONGEST_TEXT and _SHIFT.match(text, position)
        if not found or not (days or found[1].strip()):
            raise ValueError(f"not a list of shifts; {_EXAMPLE}")
        days = read_days(found[1]) if found[1].strip() else days
        start, end = _read_hours(found[2], found[3])
        shifts.append({"days": days, "start": start, "end": end})
        position = found.end()
    return shifts


def read_dated_hours(text: str) -> tuple[str, str, str]:
    """The date, still as text, and the start and end of `2026-06-06 09:00-13:00`."""
    if not (found := _DATED_HOURS.fullmatch(" ".join(text[:200].split()))):
        raise ValueError("not a date with its hours; write it like 2026-06-06 09:00-13:00")
    return found[1], *_read_hours(found[2], found[3])


def _read_hours(first: str, last: str) -> tuple[str, str]:
    start, end = read_clock(first), read_clock(last)
    if end < start < "13:00" and not _IS_CLEAR_END.fullmatch(last):
        raise ValueError(
            f"{first}-{last} could run overnight; write 17:00 for 5 pm, 05:00 for 5 am"
        )
    return start, end


def write_shifts(shifts: Iterable[Shift]) -> str:
    return "; ".join(f"{_span(shift.days)} {shift.start}-{shift.end}" for shift in shifts)


def _span(days: tuple[str, ...]) -> str:
    span = f"{days[0]}-{days[-1]}"
    return span if len(days) > 2 and tuple(read_days(span)) == days else ", ".join(days)


def _day(word: str) -> int:
    word = word.removesuffix(".")
    for index, day in enumerate(_DAYS):
        if len(word) >= 2 and day.startswith(word):
            return index
    raise ValueError(f"{quoted(word)} is not a day; use mon, tue, wed, thu, fri, sat or sun")
