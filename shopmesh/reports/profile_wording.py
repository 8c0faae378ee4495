"""A profile's keys, and a change to it, in the words of the console."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from pydantic import BaseModel

from messages.shop import Downtime, Shift, ShopProfile, SpecialDay
from shopmesh.files.profile_parts.shifts import write_shifts
from shopmesh.operations.profile_differences import Difference, OwnName, find_differences

# A list or a table has the name of one of its entries.
LABELS = {
    "accepting": "Takes new orders",
    "breakdowns": "Breakdowns",
    "cell": "Cell",
    "cost": "Freight",
    "cost_per_hour": "Cost an hour",
    "delivery_hours": "Delivery, hours",
    "destinations": "Destination",
    "dispatch": "Next on a machine",
    "downtime": "Service",
    "functions": "Function",
    "holidays": "Holiday",
    "hours": "Delivery, hours",
    "leave_busy_cell": "A job may leave a busy cell",
    "machines": "Machine",
    "makeready_minutes": "Makeready, min",
    "mean_hours_between": "Hours between",
    "mean_repair_hours": "Hours to repair",
    "minutes": "Minutes",
    "move_minutes": "Between cells, min",
    "operators": "Operator",
    "pace": "Pace",
    "setup_minutes": "Setup, min",
    "shifts": "Working hours",
    "special_days": "Special day",
    "timezone": "Time zone",
    "units_per_hour": "Units an hour",
    "variability": "Variability",
    "waits": "Wait before",
}
DISPATCH_RULES = {"fifo": "Longest waiting", "edd": "Earliest due", "spt": "Shortest step"}


class ChangeRow(NamedTuple):
    """`before` is empty for what is added, and `after` for what is removed."""

    what: str
    before: str
    after: str

    def line(self) -> str:
        if self.before and self.after:
            return f"{self.what}: {self.before} → {self.after}"
        return f"{self.what} added: {self.after}" if self.after else f"{self.what} removed"


def change_rows(before: ShopProfile | None, after: ShopProfile) -> list[ChangeRow]:
    """With no `before`, all that a new shop has beyond the defaults."""
    before = before or ShopProfile.model_construct(id=after.id, machines=())
    zone = ZoneInfo(after.timezone)
    return [row for found in find_differences(before, after) for row in _rows(found, zone)]


def place_in_words(place: tuple[str, ...]) -> str:
    """Such as `Machine Saw1 · Function Cut · Units an hour`."""
    words = (f" {part}" if isinstance(part, OwnName) else f" · {LABELS[part]}" for part in place)
    return "".join(words).removeprefix(" · ")


def _rows(found: Difference, zone: ZoneInfo) -> Iterator[ChangeRow]:
    (*owner, key), before, after = found
    what = place_in_words(found.place)
    if isinstance(key, OwnName):
        text = _text(before or after, zone) or "as usual"
        yield ChangeRow(what, *((text, "") if after is None else ("", text)))
    elif key == "shifts":
        unset = "the shop's" if owner else "always open"
        yield ChangeRow(what, write_shifts(before) or unset, write_shifts(after) or unset)
    elif key == "dispatch":
        yield ChangeRow(what, DISPATCH_RULES[before], DISPATCH_RULES[after])
    elif isinstance(before, tuple):
        removed, added = found.removed_and_added()
        yield from (ChangeRow(what, _text(value, zone), "") for value in removed)
        yield from (ChangeRow(what, "", _text(value, zone)) for value in added)
    else:
        yield ChangeRow(what, _text(before, zone), _text(after, zone))


def _text(value: Any, zone: ZoneInfo) -> str:
    match value:
        case None:
            return "none"
        case bool():
            return "yes" if value else "no"
        case float() | int():
            return f"{value:,.10g}"
        case datetime():
            local = value.astimezone(zone)
            return f"{_text(local.date(), zone)}, {local:%H:%M}"
        case date():
            return f"{value:%a} {value.day} {value:%b %Y}"
        case Downtime():
            return f"{_text(value.start, zone)} to {_text(value.end, zone)}"
        case SpecialDay():
            return f"{_text(value.date, zone)}, {value.start} to {value.end}"
        case Shift():
            return write_shifts([value])
        case tuple():
            return ", ".join(_text(part, zone) for part in value)
        case dict():
            texts = ((name, _text(part, zone)) for name, part in value.items())
            return ", ".join(f"{name} ({text})" if text else name for name, text in texts)
        case BaseModel():
            return "; ".join(_fields(value, zone))
    return str(value)


def _fields(part: BaseModel, zone: ZoneInfo) -> Iterator[str]:
    """Those that do not have their default. Its functions come first, and need no label."""
    for key, value in sorted(part, key=lambda field: field[0] != "functions"):
        if key == "functions":
            yield _text(value, zone)
        elif key != "id" and value != type(part).model_fields[key].default:
            name, _, unit = LABELS[key].lower().partition(", ")
            yield f"{name} {_text(value, zone)} {unit}".rstrip()
