"""Settles once, from all its values, how a file spells dates and numbers."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date

from shopmesh.files.options import DateOrder, DecimalMark
from shopmesh.files.problems import UnreadableError, quoted
from shopmesh.files.tables.table import Table
from shopmesh.files.values.cells import Row
from shopmesh.files.values.numbers import possible_marks
from shopmesh.files.values.time_spellings import date_in_order, open_date

_NO_YEAR_FIRST = re.compile(r"(?!\d{4})")

_Numbers = Iterable[tuple[Row, object]]
_Witness = tuple[Row, str]
_Dates = dict[tuple[str, str, str, str], _Witness]


def settle_date_orders(
    table: Table, fields: Sequence[str], given: DateOrder | None
) -> dict[str, DateOrder]:
    """The order of each field: the file's, unless its columns show different ones."""
    dates = {field: _open_dates(table, [field]) for field in fields}
    evidence = {field: _evidence(own) for field, own in dates.items()}
    shown = {field: proofs for field, (proofs, _) in evidence.items() if proofs}
    orders = {order for proofs in shown.values() for order in proofs}
    every = {parts: witness for own in reversed(dates.values()) for parts, witness in own.items()}
    is_mixed = any(len(proofs) > 1 for proofs in shown.values())
    is_plain = given != "year-first" and not is_mixed and not _may_be_year_first(every)
    if is_plain and len(orders) > 1:
        return {field: _order_of_column(table, *evidence[field], given) for field in fields}
    if is_plain and given and orders and given not in orders:
        ((order, witness),) = next(iter(shown.values())).items()
        cause = f"is {order}, and no date is plainly {given}; give --dates {order}, or mend it"
        raise UnreadableError(table.problem(*witness, cause))
    if given and is_mixed:
        table.notes.append(
            f"One column has dates in both orders, so those read {given} may be wrong too."
        )
    return dict.fromkeys(fields, given or _one_order(table, every))


def settle_date_order(
    table: Table,
    fields: Iterable[str],
    given: DateOrder | None,
    items: Callable[[object], Iterable[object]] | None = None,
) -> DateOrder:
    """One order for all the fields. `items` splits a cell that lists several dates."""
    return given or _one_order(table, _open_dates(table, fields, items))


def _order_of_column(
    table: Table,
    proofs: Mapping[DateOrder, _Witness],
    doubt: _Witness | None,
    given: DateOrder | None,
) -> DateOrder:
    for order, witness in proofs.items():
        header = quoted(table.header(witness[1]))
        table.notes.append(
            f"The columns differ: {header} was read {order}, as {_cited(table, witness)} shows."
        )
        return order
    if doubt and not given:
        cause = (
            "the other columns differ in the order of day and month, and this one does not show "
            "its own; give --dates day-first or --dates month-first for it"
        )
        raise UnreadableError(table.problem(*doubt, cause))
    return given or "day-first"


def _open_dates(
    table: Table, fields: Iterable[str], items: Callable[[object], Iterable[object]] | None = None
) -> _Dates:
    dates: _Dates = {}
    for field in fields:
        cells = table.varied(field, bool if items else _NO_YEAR_FIRST.match)
        if items:
            cells = ((row, item) for row, cell in cells for item in items(cell))
        for row, cell in cells:
            if (parts := open_date(cell)) and parts not in dates:
                dates[parts] = row, field
    return dates


def _evidence(dates: _Dates) -> tuple[dict[DateOrder, _Witness], _Witness | None]:
    """The first date that proves each order, and the first that could be either."""
    proofs: dict[DateOrder, _Witness] = {}
    doubt: _Witness | None = None
    for (a, b, c, _), witness in dates.items():
        readings = _readings(a, b, c, ("day-first", "month-first"))
        if len(readings) == 1:
            proofs.setdefault(next(iter(readings)), witness)
        elif len(set(readings.values())) > 1:
            doubt = doubt or witness
    return proofs, doubt


def _one_order(table: Table, dates: _Dates) -> DateOrder:
    proofs, doubt = _evidence(dates)
    if _may_be_year_first(dates):
        cause = "the year could be first or last; give --dates year-first, day-first or month-first"
        raise UnreadableError(table.problem(*next(iter(dates.values())), cause))
    if len(proofs) > 1:
        cause = (
            f"is day-first, but {_cited(table, proofs['month-first'])} is month-first; "
            "give --dates day-first or --dates month-first, and mend the dates that differ"
        )
        raise UnreadableError(table.problem(*proofs["day-first"], cause))
    for order, witness in proofs.items():
        table.notes.append(f"Dates were read {order}, as {_cited(table, witness)} shows.")
        return order
    if doubt:
        cause = (
            "every date in the file could be read with the day or the month first; "
            "give --dates day-first or --dates month-first"
        )
        raise UnreadableError(table.problem(*doubt, cause))
    return "day-first"


def settle_decimal_marks(
    table: Table, numbers: Mapping[str, _Numbers], given: DecimalMark | None
) -> dict[str, DecimalMark]:
    """The mark of each field: the one that its own values show, else the one that the rest do."""
    if given:
        return dict.fromkeys(numbers, given)
    surveys = {field: _survey(cells) for field, cells in numbers.items()}
    shown = {mark for proofs, _ in surveys.values() for mark in proofs}
    marks: dict[str, DecimalMark] = {}
    for field, (proofs, doubts) in surveys.items():
        if len(proofs) > 1:
            cause = (
                f"has a decimal comma, but {_cited(table, (proofs['point'], field))} has a decimal "
                "point; give --decimal point or --decimal comma, and mend the numbers that differ"
            )
            raise UnreadableError(table.problem(proofs["comma"], field, cause))
        candidates = set(proofs) or shown
        if len(candidates) != 1:
            _refuse_doubts(table, field, doubts)
        marks[field] = "comma" if candidates == {"comma"} else "point"
    if "comma" in marks.values():
        table.notes.append("Numbers were read with a decimal comma: 1,5 is one and a half.")
    return marks


def _survey(cells: _Numbers) -> tuple[dict[DecimalMark, Row], dict[str, tuple[Row, str]]]:
    """The first row that proves each mark, and the first in doubt for each of `.` and `,`."""
    proofs: dict[DecimalMark, Row] = {}
    doubts: dict[str, tuple[Row, str]] = {}
    for row, cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            possible = possible_marks(cell)
            if len(possible) == 1:
                proofs.setdefault(possible[0], row)
            elif possible:
                doubts.setdefault("," if "," in cell else ".", (row, cell))
    return proofs, doubts


def _refuse_doubts(table: Table, field: str, doubts: dict[str, tuple[Row, str]]) -> None:
    for sign, (row, text) in doubts.items():
        if sign == "." and table.grid.writes_decimal_points:
            table.notes.append(
                f"{quoted(text)} was read with a decimal point; if the point marks thousands, "
                "give --decimal comma."
            )
        else:
            cause = (
                f"the {sign!r} in {text} could mark decimals or thousands; "
                "give --decimal point or --decimal comma"
            )
            raise UnreadableError(table.problem(row, field, cause))


def _readings(a: str, b: str, c: str, orders: Iterable[DateOrder]) -> dict[DateOrder, date]:
    readings = {}
    for order in orders:
        with suppress(ValueError):
            readings[order] = date_in_order(a, b, c, order)
    return readings


def _may_be_year_first(dates: _Dates) -> bool:
    """As in 26-02-03. Of the two ends of a date, the year is the one that changes less."""
    if not dates or not all(
        len(c) == 2 and _readings(a, b, c, ["year-first"]) for a, b, c, _ in dates
    ):
        return False
    firsts, _, lasts, marks = (set(parts) for parts in zip(*dates, strict=True))
    return len(firsts) < len(lasts) or (len(firsts) == len(lasts) and marks == {"-"})


def _cited(table: Table, witness: _Witness) -> str:
    row, field = witness
    return f"{quoted(table.cell(row, field))} in {table.place(row)}"
