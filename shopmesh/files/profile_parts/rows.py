"""Reads shop profiles from a table with one row for each machine and function."""

from contextlib import suppress
from datetime import date
from functools import partial
from typing import Any

from messages import ShopProfile
from shopmesh.files.job_tables.fields import Reader, checked_name, or_none
from shopmesh.files.options import DateOrder, ReadOptions
from shopmesh.files.problems import UnreadableError, listed, nearest, quoted, suggestion
from shopmesh.files.profile_parts.checking import Fault, KeyPath, check_profile
from shopmesh.files.profile_parts.columns import NUMBERS, OF_BREAKDOWNS, OF_SHOP, VOCABULARY
from shopmesh.files.profile_parts.shifts import read_shifts
from shopmesh.files.tables.conventions import settle_date_order, settle_decimal_marks
from shopmesh.files.tables.headers import bare_key, key, match_columns, remark
from shopmesh.files.tables.table import BadRowError, Table, drop_summaries
from shopmesh.files.values.cells import Row, read_id, read_yes_or_no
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
    shops: dict[str, _Shop] = {}
    shop_id = default_id
    for row in table.rows:
        with suppress(BadRowError):
            cells = {k: v for k, v in table.read(row, readers).items() if v is not None}
            shop_id = cells.get("shop", shop_id)
            shops.setdefault(shop_id, _Shop(table, shop_id, row)).add(row, cells)
    if default_id in shops and not any(cell == default_id for _, cell in table.column("shop")):
        table.notes.append(f"The shop is called {quoted(default_id)}, after the file.")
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
        if close := nearest(bare_key(header), missing, cutoff=0.8):
            raise UnreadableError(
                f"the column {quoted(header)} is not known; did you mean {missing[close]!r}? "
                f"If not, rename it, or give --column {missing[close]}="
            )
    table.require(["machine", "function", "units_per_hour"], _NEEDS)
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
    order = settle_date_order(table, ["holidays"], options.dates, _items)
    readers: dict[str, Reader] = {
        **{name: or_none(partial(read_number, mark=marks[name])) for name in NUMBERS},
        **dict.fromkeys(("shop", "machine", "function"), _read_name),
        **dict.fromkeys(("cell", "timezone", "dispatch"), or_none(_read_name)),
        **dict.fromkeys(("shifts", "operator_shifts"), or_none(read_shifts)),
        "operators": or_none(lambda cell: list(map(checked_name, split_names(cell)))),
        "holidays": or_none(partial(_read_holidays, order=order)),
        "leave_busy_cell": or_none(read_yes_or_no),
        "downtime": or_none(_read_downtime),
    }
    return {name: reader for name, reader in readers.items() if name in table.columns}


def _read_name(cell: object) -> str | None:
    return None if cell == "" else checked_name(read_id(cell))


def _items(cell: object) -> list[object]:
    with suppress(ValueError):
        return list(split_names(cell))
    return [cell]


def _read_holidays(cell: object, order: DateOrder) -> list[date]:
    with suppress(ValueError):
        return [parse(cell, order).time.date()]
    return [parse(item, order).time.date() for item in _items(cell)]


def _read_downtime(cell: object) -> list[dict[str, str]]:
    spans = [item.partition(" to ") for item in split_names(cell)]
    if not all(to for _, to, _ in spans):
        raise ValueError("not a span; write it like 2026-03-02T08:00Z to 2026-03-02T12:00Z")
    return [{"start": start, "end": end} for start, _, end in spans]


class _Shop:
    """Gathers one shop's rows into a document, and remembers where each value came from."""

    def __init__(self, table: Table, shop_id: str, first: Row) -> None:
        self._table = table
        self._raw: dict[str, Any] = {"id": shop_id, "machines": [], "operators": []}
        self._origins: dict[KeyPath, tuple[Row, str | None]] = {(): (first, None)}
        self._positions: dict[tuple[str, str], int] = {}

    def add(self, row: Row, cells: dict[str, Any]) -> None:
        for name in OF_SHOP:
            self._put(row, cells, name, (name,))
        if cells.keys() <= {"shop", *OF_SHOP}:
            return
        is_of_operators = "operators" in cells and not cells.keys() & {"machine", "units_per_hour"}
        for name in ("function",) if is_of_operators else ("machine", "function", "units_per_hour"):
            if name not in cells:
                self._table.complain(row, name, "empty; fill it in")
                raise BadRowError
        function = cells["function"]
        if not is_of_operators:
            self._add_machine(row, cells, function)
        self._put(row, cells, "wait_minutes", ("waits", function, "minutes"))
        self._put(row, cells, "wait_variability", ("waits", function, "variability"))
        for operator in cells.get("operators", ()):
            path = self._entry(row, "operators", operator)
            skills = self._raw["operators"][path[1]].setdefault("functions", [])
            skills += [] if function in skills else [function]
            self._put(row, cells, "operator_shifts", (*path, "shifts"))

    def profile(self, timezone: str | None) -> ShopProfile | None:
        if timezone:
            self._raw.setdefault("timezone", timezone)
        checked = check_profile(self._raw, self._table.notes)
        if isinstance(checked, ShopProfile):
            return checked
        for fault in checked:
            if self._raw["machines"] or not self._table.problems:
                self._complain(fault)
        return None

    def _add_machine(self, row: Row, cells: dict[str, Any], function: str) -> None:
        path = self._entry(row, "machines", cells["machine"])
        for name in ("cell", "cost_per_hour", "downtime"):
            self._put(row, cells, name, (*path, name))
        for name in OF_BREAKDOWNS:
            self._put(row, cells, name, (*path, "breakdowns", name))
        for name in ("units_per_hour", "setup_minutes"):
            self._put(row, cells, name, (*path, "functions", function, name))

    def _entry(self, row: Row, kind: str, name: str) -> tuple[str, int]:
        position = self._positions.setdefault((kind, name), len(self._raw[kind]))
        if position == len(self._raw[kind]):
            self._raw[kind].append({"id": name})
            self._origins[kind, position] = row, None
        return kind, position

    def _put(self, row: Row, cells: dict[str, Any], name: str, path: KeyPath) -> None:
        """A value may stand once or on each of its rows, but they must agree."""
        if name not in cells:
            return
        owner: Any = self._raw
        for part in path[:-1]:
            owner = owner[part] if isinstance(part, int) else owner.setdefault(part, {})
        earlier, _ = self._origins.setdefault(path, (row, name))
        if name == "holidays" and earlier is not row:
            owner[name] += [day for day in cells[name] if day not in owner[name]]
        elif owner.setdefault(path[-1], cells[name]) != cells[name]:
            cause = f"{self._table.place(earlier)} gives another value; make them agree"
            self._table.complain(row, name, cause)

    def _complain(self, fault: Fault) -> None:
        path = fault.path
        while path not in self._origins:
            path = path[:-1]
        row, name = self._origins[path]
        named = "" if name or not fault.path else f"{fault.path[-1]}: "
        self._table.complain(row, name, named + fault.cause)
