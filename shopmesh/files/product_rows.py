"""Reads products from a table with one row for each step."""

import re
from collections import defaultdict
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from pydantic import ValidationError

from messages.errors import describe
from messages.product import Product, ProductStep
from shopmesh.files.job_tables.function_names import spelling_key
from shopmesh.files.options import ReadOptions
from shopmesh.files.problems import UnreadableError, listed, nearest, quoted, suggestion
from shopmesh.files.profile_parts.accents import Accents
from shopmesh.files.profile_parts.faults import explain
from shopmesh.files.tables.conventions import settle_decimal_marks
from shopmesh.files.tables.headers import Vocabulary, bare_key, key, match_columns, names
from shopmesh.files.tables.layout import drop_summaries
from shopmesh.files.tables.table import BadRowError, Reader, Table
from shopmesh.files.values.cells import Row, checked_name, or_none, read_id
from shopmesh.files.values.numbers import read_number


def _timed(what: str, units: str) -> tuple[str, ...]:
    """Headers such as `Setup (h)` and `setup time hours`."""
    return tuple(key(what + word + unit) for word in ("", "time") for unit in units.split())


_MINUTES, _HOURS = "minutes min mins", "hours h hr hrs"
VOCABULARY: Vocabulary = {
    "product": names("product, product id, product code, part, part no, part number, item, sku"),
    "shop": names("shop, shop id, site, plant"),
    "step": names("step, step no, step number, sequence, seq, operation no, op no, op"),
    "function": names("function, operation, activity, process"),
    "quantity": names("quantity, qty, units, quantity per unit, qty per unit"),
    "run_minutes": _timed("run", _MINUTES),
    "run_hours": _timed("run", _HOURS),
    "setup_minutes": _timed("setup", _MINUTES),
    "setup_hours": _timed("setup", _HOURS),
    "lead_hours": _timed("lead", _HOURS),
    "lead_days": _timed("lead", "days d"),
    "family": names("family"),
    "cost": names("cost"),
}
# The field of a step that each gives, and how many of that field's units are one of its own.
_OTHER_UNITS = {
    "run_hours": ("run_minutes", 60),
    "setup_hours": ("setup_minutes", 60),
    "lead_days": ("lead_hours", 24),
}
_NAMES = ("product", "shop", "function", "family")
_TIME_HEADER = re.compile(r"(run|setup|lead|cycle|duration|time|hours|minutes)")
_NEEDS = "A table of products has a row for each step, with its product and function"


class _StepRow(NamedTuple):
    number: float
    row: Row
    step: ProductStep


def read_product_rows(table: Table, options: ReadOptions) -> list[Product]:
    """What is wrong is recorded in the table."""
    _find_columns(table, options)
    numbers = {name: table.column(name) for name in table.columns if name not in _NAMES}
    marks = settle_decimal_marks(table, numbers, options.decimal)
    accents = Accents()
    readers: dict[str, Reader] = {n: or_none(partial(read_number, mark=marks[n])) for n in numbers}
    readers |= dict.fromkeys(_NAMES, partial(_read_name, accents=accents))
    lists: dict[str, dict[str | None, list[_StepRow]]] = defaultdict(lambda: defaultdict(list))
    spellings: dict[tuple[str, str], tuple[Row, str]] = {}
    product, shop = None, None
    for row, values in table.take_rows(readers):
        cells = {name: v for name, v in zip(readers, values, strict=True) if v is not None}
        for name in cells.keys() & {"product", "shop"}:
            # Taken for two, each would lack the other's steps.
            known_as = name, spelling_key(cells[name]).rstrip(".")
            earlier, spelling = spellings.setdefault(known_as, (row, cells[name]))
            if spelling != cells[name]:
                cause = f"{table.place(earlier)} spells it {quoted(spelling)}; make them agree"
                table.complain(row, name, cause)
        if "product" not in cells and (product is None or (shop and "shop" not in cells)):
            table.complain(
                row, "product", "empty; fill it in, with the shop if the step is its own"
            )
            continue
        product, shop = cells.pop("product", product), cells.pop("shop", None)
        with suppress(BadRowError):
            lists[product][shop].append(_step_row(table, row, cells))
    if table.problems:
        return []
    products = (_product(table, name, by_shop) for name, by_shop in lists.items())
    return [product for product in products if product]


def _find_columns(table: Table, options: ReadOptions) -> None:
    for name in options.columns.keys() - VOCABULARY.keys():
        mend = suggestion(name, VOCABULARY)
        raise UnreadableError(f"--column: {quoted(name)} is not a field of a product; {mend}")
    table.columns = match_columns(table.headers, VOCABULARY, options.columns)
    table.require(["product", "function"], _NEEDS)
    unused = table.unused_headers()
    missing = {key(n): n for n in VOCABULARY.keys() - table.columns.keys() - options.columns.keys()}
    for header in unused:
        if close := nearest(bare_key(header), missing, cutoff=0.85):
            raise UnreadableError(
                f"the column {quoted(header)} is not known; did you mean {missing[close]!r}? "
                f"If not, rename it, or give --column {missing[close]}="
            )
        if _TIME_HEADER.match(key(header)) and header not in options.columns.values():
            raise UnreadableError(
                f"the column {quoted(header)} may hold a time, but its header does not say which; "
                "call it run_minutes, run_hours, setup_minutes, setup_hours, lead_hours or "
                "lead_days, or else something unlike them"
            )
    if unused:
        table.notes.append(f"Not used: {listed(unused)}.")
    drop_summaries(table, "function")
    if not table.rows:
        raise UnreadableError(f"the table has only a header. {_NEEDS}")
    is_numbers = all(re.fullmatch(r"[\d.]+", str(cell)) for _, cell in table.column("function"))
    if is_numbers and key(table.header("function")) != "function" and not options.columns:
        raise UnreadableError(
            f"the column {quoted(table.header('function'))} holds only numbers; call it 'step' if "
            "they give the steps' order, and call the column with the kind of work 'function'"
        )


def _read_name(cell: object, accents: Accents) -> str | None:
    return None if cell == "" else accents.first_form(checked_name(read_id(cell)))


def _step_row(table: Table, row: Row, cells: dict[str, Any]) -> _StepRow:
    if "step" in table.columns and "step" not in cells:
        table.complain(row, "step", "empty; number every step, or none")
        raise BadRowError
    number, columns = cells.pop("step", row.number), {name: name for name in cells}
    for other, (name, factor) in _OTHER_UNITS.items():
        if other in cells:
            if name in cells:
                table.complain(row, other, f"the row also gives {name}; keep one of the two")
                raise BadRowError
            cells[name], columns[name] = round(cells.pop(other) * factor, 9), other
    try:
        return _StepRow(number, row, ProductStep.model_validate(cells))
    except ValidationError as error:
        for fault in explain(error, ProductStep):
            name = str(fault.path[0])
            table.complain(row, columns.get(name, name), fault.cause)
        raise BadRowError from None


def _product(table: Table, name: str, lists: dict[str | None, list[_StepRow]]) -> Product | None:
    first = next(iter(lists.values()))[0].row
    if None not in lists:
        cause = f"{quoted(name)} has steps only for some shops; leave the shop empty on one list"
        table.complain(first, "shop", cause)
        return None
    for rows in lists.values():
        rows.sort(key=lambda step: step.number)
        for earlier, later in pairwise(rows):
            if earlier.number == later.number:
                cause = f"{table.place(earlier.row)} has this number too; give each step its own"
                table.complain(later.row, "step", cause)
    steps = {shop: [row.step for row in rows] for shop, rows in lists.items()}
    try:
        fields = {"id": name, "steps": steps.pop(None), "steps_by_shop": steps or None}
        return Product.model_validate(fields)
    except ValidationError as error:
        table.complain(first, "product", describe(error))
        return None
