"""Reads shop profiles from a table with one row for each machine and function."""

from contextlib import suppress
from datetime import date
from functools import partial

from messages import ShopProfile
from shopmesh.files.job_tables.function_names import spelling_key
from shopmesh.files.options import DateOrder, ReadOptions
from shopmesh.files.problems import UnreadableError, listed, nearest, quoted, suggestion
from shopmesh.files.profile_parts.accents import Accents
from shopmesh.files.profile_parts.columns import EASILY_RESEMBLED, NUMBERS, VOCABULARY
from shopmesh.files.profile_parts.shifts import read_dated_hours, read_shifts
from shopmesh.files.profile_parts.shop_rows import ShopRows
from shopmesh.files.tables.conventions import settle_date_order, settle_decimal_marks
from shopmesh.files.tables.headers import bare_key, key, match_columns, remark
from shopmesh.files.tables.layout import drop_summaries
from shopmesh.files.tables.table import BadRowError, Reader, Table
from shopmesh.files.values.cells import Row, checked_name, or_none, read_id, read_yes_or_no
from shopmesh.files.values.lists import split_names
from shopmesh.files.values.numbers import read_number
from shopmesh.files.values.time_spellings import parse

_NEEDS = "A profile's table has a row for each machine and function, with its units_per_hour"
_OTHER_UNITS = {
    "minutes": ("h", "hr", "hrs", "hour", "hours", "s", "sec", "seconds"),
    "hours": ("min", "mins", "minutes", "d", "days"),
    "hour": ("min", "permin", "perminute", "unitsmin", "ppm", "perday", "day"),
}


def read_shop_rows(table: Table, options: ReadOptions, default_id: str) -> list[ShopProfile]:
    """What is wrong is recorded in the table. `default_id` serves where no column names a shop."""
    _find_columns(table, options)
    readers = _readers(table, options)
    shops: dict[str, ShopRows] = {}
    shop_id, accents = None, Accents()
    spellings: dict[tuple[str | None, str, str], tuple[Row, str]] = {}
    for row, values in table.take_rows(readers):
        cells = {name: v for name, v in zip(readers, values, strict=True) if v is not None}
        for name in cells.keys() & {"shop", "machine", "cell", "function", "destination"}:
            cells[name] = accents.first_form(cells[name])
        if "operators" in cells:
            cells["operators"] = list(map(accents.first_form, cells["operators"]))
        shop_id = cells.get("shop", shop_id)
        for name in cells.keys() & {"shop", "machine", "cell"}:
            known_as = None if name == "shop" else shop_id, name, spelling_key(cells[name])
            earlier, spelling = spellings.setdefault(known_as, (row, cells[name]))
            if spelling != cells[name]:
                cause = f"{table.place(earlier)} spells it {quoted(spelling)}; make them agree"
                table.complain(row, name, cause)
        if shop_id is None and not shops:
            table.notes.append(f"The shop is called {quoted(default_id)}, after the file.")
        with suppress(BadRowError):
            name = shop_id or default_id
            shops.setdefault(name, ShopRows(table, name, row)).add(row, cells)
    if len(shops) > 1:
        table.notes.append(f"The file holds {len(shops)} shops: {listed(shops)}.")
    profiles = [shop.profile(options.timezone) for shop in shops.values()]
    return [profile for profile in profiles if profile]


def _find_columns(table: Table, options: ReadOptions) -> None:
    fields = {key(name): name for name in VOCABULARY}
    for name in options.columns:
        if key(name) not in fields:
            mend = suggestion(name, VOCABULARY)
            raise UnreadableError(f"--column: {quoted(name)} is not a field of a profile; {mend}")
    given = {fields[key(name)]: header for name, header in options.columns.items()}
    table.columns = match_columns(table.headers, VOCABULARY, given)
    if "quantities" in map(key, table.headers):
        raise UnreadableError("this is a file of jobs, where a shop's profile is wanted")
    unused = table.unused_headers()
    missing = {key(name): name for name in VOCABULARY.keys() - table.columns.keys() - given.keys()}
    for header in unused:
        close = nearest(bare_key(header), missing, cutoff=0.8)
        if close and missing[close] in EASILY_RESEMBLED:
            close = nearest(bare_key(header), [close], cutoff=0.92)
        if close:
            raise UnreadableError(
                f"the column {quoted(header)} is not known; did you mean {missing[close]!r}? "
                f"If not, rename it, or give --column {missing[close]}="
            )
    speed = "pace" if "pace" in table.columns else "units_per_hour"
    table.require(["machine", "function", speed], _NEEDS)
    for name in table.columns.keys() - given.keys():
        unit = name.rpartition("_")[2]
        if key(remark(table.header(name))) in _OTHER_UNITS.get(unit, ()):
            raise UnreadableError(
                f"the column {quoted(table.header(name))} is in another unit than {name}; "
                "convert its values, and rename it"
            )
    if unused:
        table.notes.append(f"Not used: {listed(unused)}.")
    drop_summaries(table, "function")
    if not table.rows:
        raise UnreadableError(f"the table has only a header. {_NEEDS}")


def _readers(table: Table, options: ReadOptions) -> dict[str, Reader]:
    marks = settle_decimal_marks(table, {n: table.column(n) for n in NUMBERS}, options.decimal)
    order = settle_date_order(table, ["holidays", "special_days"], options.dates, _dates)
    readers: dict[str, Reader] = {
        **{name: or_none(partial(read_number, mark=marks[name])) for name in NUMBERS},
        **dict.fromkeys(("shop", "machine", "function", "cell", "destination"), _read_name),
        **dict.fromkeys(("timezone", "dispatch"), or_none(_read_name)),
        **dict.fromkeys(("shifts", "operator_shifts", "machine_shifts"), or_none(read_shifts)),
        "operators": or_none(lambda cell: list(map(checked_name, split_names(cell)))),
        "holidays": or_none(partial(_read_holidays, order=order)),
        "special_days": or_none(partial(_read_special_days, order=order)),
        **dict.fromkeys(("leave_busy_cell", "accepting"), or_none(read_yes_or_no)),
        "downtime": or_none(_read_downtime),
    }
    return {name: reader for name, reader in readers.items() if name in table.columns}


def _read_name(cell: object) -> str | None:
    return None if cell == "" else checked_name(read_id(cell))


def _items(cell: object) -> list[object]:
    with suppress(ValueError):
        return list(split_names(cell))
    return [cell]


def _dates(cell: object) -> list[object]:
    """Those of a cell of holidays, or of special days."""
    dates = _items(cell)
    with suppress(ValueError):
        return [read_dated_hours(str(item))[0] for item in dates]
    return dates


def _read_special_days(cell: object, order: DateOrder) -> list[dict[str, object]]:
    spans = (read_dated_hours(str(item)) for item in _items(cell))
    return [
        {"date": parse(day, order).time.date(), "start": start, "end": end}
        for day, start, end in spans
    ]


def _read_holidays(cell: object, order: DateOrder) -> list[date]:
    with suppress(ValueError):
        return [parse(cell, order).time.date()]
    return [parse(item, order).time.date() for item in _items(cell)]


def _read_downtime(cell: object) -> list[dict[str, str]]:
    spans = [item.partition(" to ") for item in split_names(cell)]
    if not all(to for _, to, _ in spans):
        raise ValueError("not a span; write it like 2026-03-02T08:00Z to 2026-03-02T12:00Z")
    return [{"start": start, "end": end} for start, _, end in spans]
