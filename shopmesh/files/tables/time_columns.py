"""Puts a table's time columns in order before they are read."""

from datetime import UTC, date, datetime, time, tzinfo

from shopmesh.files.problems import UnreadableError, quoted
from shopmesh.files.tables.headers import bare_key, key, remark
from shopmesh.files.tables.table import Table
from shopmesh.files.values.cells import has_no_value
from shopmesh.files.values.time_spellings import as_number, is_clock
from shopmesh.files.values.zones import zone_named

_LAST_SERIAL = 1e6
_A_MOMENT = 1e-7  # of a day: less than the second to which serials are rounded


def join_dates_and_clocks(table: Table, fields: list[str]) -> set[str]:
    """Joins `Due date` with `Due time`, and a shared `Date` with `Start` and `End`.

    Returns the fields that took the shared date.
    """
    keys = [bare_key(header) for header in table.headers]
    original = {index: _values(table, index) for index in range(len(keys)) if "date" in keys[index]}
    sharing = set()
    for field in fields:
        own = table.columns[field]
        stem = keys[own].replace("date", "").replace("time", "")
        if _holds_clocks(table, own):
            partners = [keys.index(k) for k in (f"{stem}date", f"date{stem}", "date") if k in keys]
            if not partners or partners[0] == own:
                raise _lost_dates(table, field)
            dates, clocks = partners[0], own
            if keys[dates] == "date":
                sharing.add(field)
        else:
            partners = [keys.index(k) for k in (f"{stem}time", f"time{stem}") if k in keys]
            if not partners or not _holds_clocks(table, partners[0]):
                continue
            dates, clocks = own, partners[0]
        for row, day in zip(table.rows, original.get(dates) or _values(table, dates), strict=True):
            shared_only = field in sharing and row.cells[clocks] == ""
            row.cells[own] = "" if shared_only else _joined(day, row.cells[clocks])
        table.columns[f"{field} date" if own == clocks else f"{field} time"] = dates + clocks - own
    return sharing


def keep_midnights(table: Table, field: str) -> None:
    """Among serials with a time of day, a whole one is midnight and not a bare date."""
    serials = [(row, number) for row, cell in table.column(field) if (number := as_number(cell))]
    if any(number % 1 for _, number in serials):
        for row, number in serials:
            if number % 1 == 0 and number < _LAST_SERIAL:
                row.cells[table.columns[field]] = number + _A_MOMENT


def zone_of_column(header: str) -> tzinfo | None:
    """The zone that a header such as `Arrival (UTC)` names."""
    name = remark(header)
    if key(name) in ("utc", "gmt", "z"):
        return UTC
    return zone_named(name) if "/" in name or name.isupper() else None


def _values(table: Table, index: int) -> list[object]:
    return [row.cells[index] for row in table.rows]


def _holds_clocks(table: Table, index: int) -> bool:
    found = False
    for row in table.rows:
        if not row.fault and not has_no_value(row.cells[index]):
            if not is_clock(row.cells[index]):
                return False
            found = True
    return found


def _joined(day: object, clock: object) -> object:
    if has_no_value(clock):
        return day
    if isinstance(day, datetime) and day.time() == time():
        day = day.date()
    return f"{day.isoformat() if isinstance(day, date) else day} {clock}".strip()


def _lost_dates(table: Table, field: str) -> UnreadableError:
    row = next(row for row, cell in table.column(field) if is_clock(cell))
    cause = (
        f"the timestamps have lost their dates: {quoted(table.header(field))} holds only times. "
        "A spreadsheet does this when it saves cells as it shows them. Export the file again from "
        "its source, or format the column as yyyy-mm-dd hh:mm:ss before saving"
    )
    return UnreadableError(table.problem(row, field, cause))
