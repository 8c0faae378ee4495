"""The ways in which files spell a time. What they leave open is settled in `times`."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import lru_cache
from typing import NamedTuple, get_args

from shopmesh.files.options import DateOrder
from shopmesh.files.values.cells import refuse_sheet_error

_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_CLOCK = (
    r"(?P<hour>\d\d?)(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,](?P<part>\d+))?)?"
    r"|(?= ?[ap]\.? ?m)) ?(?:(?P<half>[ap])\.? ?m\b\.?)?"
)
_ZONE = (
    r" ?(?:(?:utc|gmt)? ?(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>[0-5]\d)?(?: \(.*\)|\[.*\])?"
    r"|(?P<zone>[a-z][a-z_/]*))?"
)
_REST = rf"(?:(?:t|,? (?:at |- )?|[_:]){_CLOCK}{_ZONE})?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_NAME = r"(?P<month>[a-z]{3,9})\.?"
_NUMERIC = re.compile(
    rf"{_WEEKDAY}(?P<a>\d{{4}}|\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)(?P=mark) ?"
    rf"(?P<c>\d{{4}}|\d\d?)\.?{_REST}"
)
_NAMED = (
    re.compile(rf"{_WEEKDAY}{_DAY}[-/ ]?{_NAME}[-/, ]*{_YEAR}{_REST}"),
    re.compile(rf"{_WEEKDAY}{_NAME}[-/ ]{_DAY}[-/, ]+{_YEAR}{_REST}"),
    re.compile(rf"(?P<year>\d{{4}})[-/ ]{_NAME}[-/ ]{_DAY}{_REST}"),
)
_ISO = re.compile(
    r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[-+]\d\d:?[0-5]\d)?$|\d{8}T\d{4}"
)
_PLAIN_UTC = re.compile(r"20\d\d-\d\d-\d\dT[\d:.]{8,15}Z")
_DAY_AND_CLOCK = re.compile(r"(.{6,40}?) (\d\d?:\d\d.{0,40})")
_PLAIN_CLOCK = re.compile(r"([01][0-9]|2[0-3])(:[0-5][0-9]){1,2}")
_CLOCK_AND_ZONE = re.compile(_CLOCK + _ZONE)
_CLOCK_ALONE = re.compile(r"\d+:\d\d(:\d\d)?([.,]\d+)?( ?[ap]\.?m\.?)?", re.IGNORECASE)
_NUMBER = re.compile(r"\d{1,14}([.,]\d+)?")

_SERIAL_ZERO = datetime.fromisoformat("1899-12-30")
_SERIALS = (25_569, 109_575)  # 1970 to 2199
_UNIX_SECONDS = (1e9, 7.2e9)  # from 2001, so that no smaller number passes for a time
_LAST_SHORT_YEAR = 69

NOT_A_TIME = "not a date or time; write it like 2026-02-03 15:04"


class Spelt(NamedTuple):
    """A time as it was written. `kind` names a spelling that the user should be told of."""

    time: datetime
    has_clock: bool = True
    zone_name: str | None = None
    kind: str | None = None


def parse(cell: object, order: DateOrder) -> Spelt:
    if isinstance(cell, str):
        return _from_text(cell, order)
    if isinstance(cell, datetime):
        return Spelt(cell)
    if isinstance(cell, date):
        return Spelt(datetime.combine(cell, time()), has_clock=False)
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return _from_number(cell)
    raise ValueError("a time with no date; add the date" if is_clock(cell) else NOT_A_TIME)


def parse_plain_utc(cell: object) -> datetime | None:
    """A short way for the spelling that most long files have. None for any other."""
    try:
        is_plain = isinstance(cell, str) and _PLAIN_UTC.fullmatch(cell)
        return datetime.fromisoformat(is_plain[0]) if is_plain else None
    except ValueError:
        return None


def is_time(cell: object) -> bool:
    """Whether this is a date or a time, with the day or the month first."""
    for order in get_args(DateOrder):
        with suppress(ValueError):
            parse(cell, order)
            return True
    return False


def is_clock(cell: object) -> bool:
    """Whether this is a time of day, or what is left of one, with no date."""
    if isinstance(cell, str):
        return bool(_CLOCK_ALONE.fullmatch(cell))
    return isinstance(cell, time | timedelta)


def open_date(cell: object) -> tuple[str, str, str, str] | None:
    """The three numbers and the mark of a date such as 03/04/2026, whose order is not its own."""
    if not isinstance(cell, str) or cell[:4].isdecimal():
        return None
    parts = _DAY_AND_CLOCK.fullmatch(cell)
    return (parts and _open_date(parts[1])) or _open_date(cell)


@lru_cache(maxsize=20_000)
def _open_date(text: str) -> tuple[str, str, str, str] | None:
    found = _NUMERIC.fullmatch(_plain(text))
    is_open = found and len(found["a"]) < 4
    return (found["a"], found["b"], found["c"], found["mark"]) if found and is_open else None


def date_in_order(a: str, b: str, c: str, order: DateOrder) -> date:
    if len(a) == 4:
        return _date(a, int(b), c)
    year, month, day = {"day-first": (c, b, a), "month-first": (c, a, b), "year-first": (a, b, c)}[
        order
    ]
    try:
        return _date(year, int(month), day)
    except ValueError:
        raise ValueError(f"no such date when read {order}; check the day and month") from None


def as_number(cell: object) -> float | None:
    if isinstance(cell, str):
        return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None
    return cell if isinstance(cell, int | float) and abs(cell) < 1e15 else None


def _plain(text: str) -> str:
    return " ".join(text[:100].lower().replace("\u2212", "-").split()).removesuffix(" uhr")


def _from_text(text: str, order: DateOrder) -> Spelt:
    if _ISO.match(text):
        try:
            return Spelt(datetime.fromisoformat(text))
        except ValueError:
            pass  # 24:00 is read below, and an impossible date is explained there.
    # A long file has few days, so each is worked out once.
    parts = _DAY_AND_CLOCK.fullmatch(text)
    if parts and (midnight := _midnight(parts[1], order)):
        if _PLAIN_CLOCK.fullmatch(parts[2]):
            return Spelt(datetime.combine(midnight, time.fromisoformat(parts[2])))
        if found := _CLOCK_AND_ZONE.fullmatch(_plain(parts[2])):
            return _with_clock(midnight.date(), found)
    if spelt := _written_out(text, order):
        return spelt
    if (number := as_number(text)) is not None:
        return _from_number(number)
    refuse_sheet_error(text)
    if not text:
        raise ValueError("empty; fill in the time")
    raise ValueError("a time with no date; add the date" if is_clock(text) else NOT_A_TIME)


@lru_cache(maxsize=20_000)
def _midnight(text: str, order: DateOrder) -> datetime | None:
    spelt = _written_out(text, order)
    return spelt.time if spelt and not spelt.has_clock else None


def _written_out(text: str, order: DateOrder) -> Spelt | None:
    plain = _plain(text)
    if found := _NUMERIC.fullmatch(plain):
        return _with_clock(date_in_order(found["a"], found["b"], found["c"], order), found)
    for spelling in _NAMED:
        if found := spelling.fullmatch(plain):
            for month, name in enumerate(_MONTHS, start=1):
                if name.startswith(found["month"]):
                    return _with_clock(_date(found["year"], month, found["day"]), found)
    return None


def _date(year: str, month: int, day: str) -> date:
    if len(year) == 1:
        raise ValueError(NOT_A_TIME)
    century = 0 if len(year) == 4 else 2000 if int(year) <= _LAST_SHORT_YEAR else 1900
    try:
        return date(century + int(year), month, int(day))
    except ValueError:
        raise ValueError("no such date; check the day and month") from None


def _with_clock(day: date, found: re.Match[str]) -> Spelt:
    midnight = datetime.combine(day, time())
    if found["hour"] is None:
        return Spelt(midnight, has_clock=False)
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    if found["half"] and hour <= 12:
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    elif found["half"] == "a":
        raise ValueError("no such time of day; check the hour, or remove AM")
    if (hour, minute, second) > (24, 0, 0) or minute > 59 or second > 59 or day == date.max:
        raise ValueError("no such time of day; check the hour and minute")
    clock = timedelta(hours=hour, minutes=minute, seconds=second + float(f"0.{found['part'] or 0}"))
    if found["sign"]:
        offset = timedelta(hours=int(found["hours"]), minutes=int(found["minutes"] or 0))
        if offset >= timedelta(hours=24):
            raise ValueError("no such offset; write it like +01:00")
        zone = timezone(-offset if found["sign"] == "-" else offset)
        return Spelt((midnight + clock).replace(tzinfo=zone))
    if found["zone"] in ("z", "utc", "gmt"):
        return Spelt((midnight + clock).replace(tzinfo=UTC))
    return Spelt(midnight + clock, zone_name=found["zone"])


def _from_number(number: float) -> Spelt:
    if _SERIALS[0] <= number < _SERIALS[1]:
        # A serial is a fraction of a day, and seldom lands on the second that it means.
        moment = _SERIAL_ZERO + timedelta(seconds=round(number * 86_400))
        return Spelt(moment, has_clock=number % 1 != 0, kind="spreadsheet serial")
    for per_second in (1, 1000):
        if _UNIX_SECONDS[0] * per_second <= number < _UNIX_SECONDS[1] * per_second:
            return Spelt(datetime.fromtimestamp(number / per_second, UTC), kind="Unix time")
    if 1e7 < number < 1e14 and number % 1 == 0 and len(digits := str(int(number))) in (8, 14):
        try:
            moment = datetime.fromisoformat(f"{digits[:8]}T{digits[8:] or '00'}")
            return Spelt(moment, has_clock=len(digits) > 8)
        except ValueError:
            pass
    raise ValueError(NOT_A_TIME)
