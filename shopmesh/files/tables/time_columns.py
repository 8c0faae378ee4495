"""Puts a table's time columns in order before they are read."""

import re
from collections.abc import Collection, Iterable
from datetime import UTC, date, datetime, time, tzinfo
from itertools import islice

from shopmesh.files.problems import UnreadableError, listed, quoted
from shopmesh.files.tables.headers import bare_key, key, remark
from shopmesh.files.tables.table import Table
from shopmesh.files.values.cells import has_no_value
from shopmesh.files.values.time_spellings import as_number, is_clock, is_time
from shopmesh.files.values.zones import zone_named

_DATE_WORDS = re.compile("datum|fecha|^data|data$")
_CLOCK_WORDS = re.compile("uhrzeit|zeit|heure|hora|^ora|tijd")
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?$")
_CELLS_SAMPLED = 100
_LAST_SERIAL = 1e6
_A_MOMENT = 1e-7  # of a day: less than the second to which serials are rounded


def join_dates_and_clocks(table: Table, fields: Iterable[str], given: Collection[str]) -> set[str]:
    """Joins `Due date` with `Due time`, and a shared `Date` with `Start` and `End`.

    The column of clocks becomes the field's, and that of dates `FIELD_date`. `given` are the fields
    that the user named. Returns the fields whose date is not theirs alone.
    """
    columns, keys = table.columns, [_plain_key(header) for header in table.headers]
    joined = []
    for field in fields:
        day = f"{field}_date"
        if day in columns and columns.setdefault(field, columns[day]) == columns[day]:
            del columns[day]
        if field in columns and (day in columns or _pair(table, keys, field, given)):
            joined.append(field)
    days = [columns[f"{field}_date"] for field in joined]
    sharing = {
        f for f, i in zip(joined, days, strict=True) if keys[i] == "date" or days.count(i) > 1
    }
    for field, dates in zip(joined, days, strict=True):
        clocks = columns[field]
        for row in table.rows:
            if field not in sharing or row.cells[clocks] != "":
                row.cells[clocks] = _joined(row.cells[dates], row.cells[clocks])
    return sharing


def _plain_key(header: str) -> str:
    return _CLOCK_WORDS.sub("time", _DATE_WORDS.sub("date", bare_key(header)))


def _pair(table: Table, keys: list[str], field: str, given: Collection[str]) -> bool:
    """Finds the other half of a field whose column holds only dates, or only clocks."""
    own = table.columns[field]
    stem = keys[own].replace("date", "").replace("time", "")
    if _holds_clocks(table, own):
        found = [keys.index(k) for k in (f"{stem}date", f"date{stem}", "date") if k in keys]
        if own - 1 not in table.columns.values() and own and _holds_dates(table, own - 1):
            found.append(own - 1)
        if found and found[0] != own and f"{field}_date" not in given:
            table.columns[f"{field}_date"] = found[0]
            return True
        if field != "release":
            raise _lost_dates(table, field)
        return False
    found = [keys.index(k) for k in (f"{stem}time", f"time{stem}") if k in keys]
    if found and _holds_clocks(table, found[0]):
        table.columns |= {field: found[0], f"{field}_date": own}
        return True
    return False


def keep_midnights(table: Table, field: str) -> None:
    """Among serials with a time of day, a whole one is midnight and not a bare date."""
    filled = (cell for _, cell in table.column(field) if cell != "")
    if not any(map(as_number, islice(filled, _CELLS_SAMPLED))):
        return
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


def _holds_dates(table: Table, index: int) -> bool:
    cells = (row.cells[index] for row in table.rows if not has_no_value(row.cells[index]))
    sample = list(islice(cells, _CELLS_SAMPLED))
    return bool(sample) and all(is_time(cell) and as_number(cell) is None for cell in sample)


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
    elif isinstance(day, str):
        day = _MIDNIGHT.sub("", day)
    return f"{day.isoformat() if isinstance(day, date) else day} {clock}".strip()


def _lost_dates(table: Table, field: str) -> UnreadableError:
    row = next(row for row, cell in table.column(field) if is_clock(cell))
    if days := [name for i, name in enumerate(table.headers) if _holds_dates(table, i)]:
        cause = (
            f"a time with no date; give --column {field}_date=HEADER for the column of its date, "
            f"such as one of {listed(days)}"
        )
        return UnreadableError(table.problem(row, field, cause))
    cause = (
        f"the timestamps have lost their dates: {quoted(table.header(field))} holds only times. "
        "A spreadsheet does this when it saves cells as it shows them. Export the file again from "
        "its source, or format the column as yyyy-mm-dd hh:mm:ss before saving"
    )
    return UnreadableError(table.problem(row, field, cause))
