"""A step's own times: running, setup and lead, in whatever unit the file gives them."""

import re
from collections.abc import Callable, Mapping
from datetime import time, timedelta
from typing import Any

from messages import limits
from shopmesh.files.job_tables.header_words import MINUTES_IN, unit_of
from shopmesh.files.options import DecimalMark
from shopmesh.files.values.cells import has_no_value
from shopmesh.files.values.numbers import read_number

# For each field of a file: what it times, and its unit where neither header nor cell names one.
DURATIONS = {
    "run_minutes": ("run", "minutes"),
    "run_hours": ("run", "hours"),
    "unit_minutes": ("unit", "minutes"),
    "unit_hours": ("unit", "hours"),
    "setup_minutes": ("setup", "minutes"),
    "setup_hours": ("setup", "hours"),
    "lead_hours": ("lead", "hours"),
    "lead_days": ("lead", "days"),
}
STEP_FIELDS = (*DURATIONS, "family", "cost")

_IN_STEP = {"family": "family", "cost": "cost"} | {
    name: "lead_hours" if kind == "lead" else f"{kind}_minutes"
    for name, (kind, _) in DURATIONS.items()
}
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d))?")
_WITH_UNIT = re.compile(r"([\d.,]{1,20}) ?([A-Za-z]{1,10})\.?")
_DIGITS = 9  # 1.92 hours are 115.2 minutes


def duration_reader(field: str, header: str, mark: DecimalMark) -> Callable[[object], float | None]:
    """Reads in the unit of the step's field: hours for a lead time, else minutes."""
    kind, usual_unit = DURATIONS[field]
    unit = unit_of(header) or usual_unit
    minutes_in_result = 60 if kind == "lead" else 1

    def read(cell: object) -> float | None:
        if cell is None or has_no_value(cell):
            return None
        number, own_unit = _amount(cell, unit, mark)
        if kind != "lead" and own_unit in ("days", "weeks"):
            raise ValueError("a day of work has no fixed length; give the time in hours")
        minutes = number * MINUTES_IN[own_unit]
        if not 0 <= minutes <= limits.STEP_HOURS * 60:
            raise ValueError(f"must lie between 0 and {limits.STEP_HOURS:,} hours; correct it")
        if MINUTES_IN[own_unit] == minutes_in_result:
            return number
        return round(minutes / minutes_in_result, _DIGITS)

    return read


def unit_in_cell(cell: object) -> str | None:
    """The unit of a cell that states its own, as `90 min` and `1:30:00` do."""
    if isinstance(cell, time | timedelta):
        return "hours"
    if found := _WITH_UNIT.fullmatch(str(cell)):
        return unit_of(found[2])
    return "hours" if (found := _CLOCK.fullmatch(str(cell))) and found[3] else None


def is_duration(cell: object) -> bool:
    return bool(unit_in_cell(cell) or _CLOCK.fullmatch(str(cell)))


def step_terms(read: Mapping[str, Any], quantity: float, *, of_one_unit: bool) -> dict[str, Any]:
    """A step's own fields, from the values of a file's `STEP_FIELDS`, none of which is None.

    `of_one_unit` says that running times are those of one unit, as in a product's steps.
    """
    terms = {_IN_STEP[name]: value for name, value in read.items() if name in _IN_STEP}
    each = terms.pop("unit_minutes", None)
    if of_one_unit:
        each = terms.pop("run_minutes", each)
    if each is not None:
        terms.setdefault("run_minutes", round(each * quantity, _DIGITS))
    return terms


def _amount(cell: object, unit: str, mark: DecimalMark) -> tuple[float, str]:
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    if isinstance(cell, timedelta):
        return cell.total_seconds(), "seconds"
    if isinstance(cell, str):
        if clock := _CLOCK.fullmatch(cell):
            whole = int(clock[1]) + int(clock[2]) / 60 + int(clock[3] or 0) / 3600
            return whole, "minutes" if unit == "minutes" and not clock[3] else "hours"
        if (found := _WITH_UNIT.fullmatch(cell)) and (own := unit_of(found[2])):
            return read_number(found[1], mark), own
    return read_number(cell, mark), unit
