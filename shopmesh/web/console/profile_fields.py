"""Which fields a profile's form has, and how each value is shown and read."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, tzinfo
from typing import Any, Literal, NamedTuple

from shopmesh.files.profile_parts.shifts import read_shifts, write_shifts
from shopmesh.reports.profile_wording import LABELS


class Kind(NamedTuple):
    """`control` is the type of the input. `read` raises `ValueError` with the mend."""

    control: str
    show: Callable[[Any, tzinfo], str] = lambda value, _: str(value)
    read: Callable[[str, tzinfo], Any] = lambda text, _: text


@dataclass(frozen=True)
class Field:
    """Left empty, it takes the profile's default."""

    key: str
    kind: Kind
    own_label: str = ""
    placeholder: str = ""
    hint: str = ""

    @property
    def label(self) -> str:
        return self.own_label or LABELS[self.key]


@dataclass(frozen=True)
class Group:
    """Rows of fields. `shape` is how the profile holds them.

    `list`: a list of tables. `named`: a table by the first field. `plain`: a list of the first
    field's values. `single`: one table or none.
    """

    key: str
    fields: tuple[Field, ...]
    shape: Literal["list", "named", "plain", "single"] = "list"
    groups: tuple["Group", ...] = ()
    fewest_rows: int = 0
    adding: str = ""  # the words on the button


def _read_number(text: str, _: tzinfo) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise ValueError("not a number; write it like 2.5")


def _read_date(text: str, _: tzinfo) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ValueError("not a date; write it like 2026-12-25") from None


def _read_moment(text: str, zone: tzinfo) -> datetime:
    try:
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or zone).astimezone(UTC)
    except (ValueError, OverflowError):
        raise ValueError("not a time; write it like 2026-12-25 08:00") from None


TEXT, CHOICE, CLOCK = Kind("text"), Kind("select"), Kind("time")
FLAG = Kind("checkbox", lambda value, _: "true" * value, lambda text, _: bool(text))
NUMBER = Kind("number", lambda value, _: f"{value:.10g}", _read_number)
DATE = Kind("date", read=_read_date)
MOMENT = Kind(
    "datetime-local", lambda at, zone: f"{at.astimezone(zone):%Y-%m-%dT%H:%M}", _read_moment
)
SHIFTS = Kind("text", lambda shifts, _: write_shifts(shifts), lambda text, _: read_shifts(text))
NAMES = Kind(
    "text",
    lambda names, _: ", ".join(names),
    lambda text, _: [name.strip() for name in text.split(",") if name.strip()],
)
# A browser's clock has no 24:00.
CLOSING = Kind(
    "time",
    lambda clock, _: str(clock).replace("24:00", "00:00"),
    lambda text, _: "24:00" if text == "00:00" else text,
)

_OWN_HOURS = Field("shifts", SHIFTS, placeholder="The shop's")
_FUNCTIONS = Group(
    "functions",
    (
        Field("name", TEXT, "Function", "Cut"),
        Field("units_per_hour", NUMBER, placeholder="none"),
        Field("setup_minutes", NUMBER, placeholder="0"),
        Field("makeready_minutes", NUMBER, placeholder="0"),
        Field("pace", NUMBER, placeholder="1"),
    ),
    "named",
    fewest_rows=1,
    adding="Add a function",
)
_MACHINES = Group(
    "machines",
    (
        Field("id", TEXT, "Machine", "Saw1"),
        Field("cell", TEXT),
        Field("cost_per_hour", NUMBER, placeholder="1"),
        _OWN_HOURS,
    ),
    groups=(
        _FUNCTIONS,
        Group(
            "downtime",
            (Field("start", MOMENT, "Service from"), Field("end", MOMENT, "Service until")),
            adding="Add a service",
        ),
        Group(
            "breakdowns",
            (
                Field("mean_hours_between", NUMBER, "Fails every, hours"),
                Field("mean_repair_hours", NUMBER),
            ),
            "single",
            adding="Add breakdowns",
        ),
    ),
    fewest_rows=1,
    adding="Add a machine",
)

SHOP = Group(
    "",
    (
        Field("id", TEXT, "Name", "leeds", "It cannot be changed later."),
        Field("timezone", TEXT, placeholder="UTC"),
        Field(
            "shifts",
            SHIFTS,
            placeholder="Always open",
            hint="Such as mon-fri 08:00-17:00; sat 08:00-12:00",
        ),
        Field("accepting", FLAG),
        Field("delivery_hours", NUMBER, placeholder="0", hint="To the customer, by the clock."),
        Field("move_minutes", NUMBER, placeholder="0", hint="To carry a job."),
        Field("variability", NUMBER, placeholder="0", hint="0.2: step times vary by 20 %."),
        Field("dispatch", CHOICE),
        Field("leave_busy_cell", FLAG),
    ),
    groups=(
        Group("holidays", (Field("date", DATE, "Holiday"),), "plain", adding="Add a holiday"),
        Group(
            "special_days",
            (
                Field("date", DATE, "Special day"),
                Field("start", CLOCK, "Opens"),
                Field("end", CLOSING, "Closes"),
            ),
            adding="Add overtime or a short day",
        ),
        _MACHINES,
        Group(
            "operators",
            (
                Field("id", TEXT, "Operator"),
                Field("functions", NAMES, "Can do", "Cut, Bend"),
                _OWN_HOURS,
            ),
            adding="Add an operator",
        ),
        Group(
            "destinations",
            (
                Field("name", TEXT, "Destination"),
                Field("hours", NUMBER, placeholder="The shop's"),
                Field("cost", NUMBER, placeholder="0"),
            ),
            "named",
            adding="Add a destination",
        ),
        Group(
            "waits",
            (
                Field("name", TEXT, "Wait before", "Bind"),
                Field("minutes", NUMBER),
                Field("variability", NUMBER, placeholder="0"),
            ),
            "named",
            adding="Add a wait",
        ),
    ),
)
