"""Finds the table in a grid: its header, and the rows that hold data."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import pairwise

from shopmesh.files import limits
from shopmesh.files.formats.delimited import HeaderScore
from shopmesh.files.problems import UnreadableError, quoted
from shopmesh.files.tables.headers import Vocabulary, count_known, is_of_lines, key
from shopmesh.files.tables.table import Table
from shopmesh.files.values.cells import Grid, Row, check_size

_TOTAL = re.compile(
    r"((grand|sub)[ -]?)?(totals?|totaal|totale|sum|summe|gesamt|gesamtsumme|suma|somme)\b.{0,30}",
    re.IGNORECASE,
)
_FIGURE = re.compile(r"\W{0,4}\d[\d.,' \u00a0\u202f]*\W{0,4}")
_COUNT = re.compile(r"\d+ [a-z]+")
_RULE = re.compile(r":?[-=]{3,}:?")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[-$€£¥%]|usd|eur|gbp|utc|pcs|pieces|units?|min(ute)?s?|h(ours?)?|s(ec)?|\S+/h",
    re.IGNORECASE,
)


def header_score(
    vocabularies: Iterable[Vocabulary],
    given: Mapping[str, str],
    also: Callable[[str], bool] | None = None,
) -> HeaderScore:
    """`also` tells the headers that are known and are in no vocabulary."""
    known = {name for words in vocabularies for names in words.values() for name in names}
    return partial(
        count_known, known=frozenset(known | set(map(key, given.values()))) - {""}, also=also
    )


def find_table(grid: Grid, score: HeaderScore, notes: list[str]) -> Table:
    notes += grid.notes
    if grid.headers is not None:
        rows, grid.rows = grid.rows, []
        return Table(grid, grid.headers, rows, notes)
    if not grid.rows:
        raise UnreadableError("the table is empty; export it again")
    top = grid.rows[: limits.ROWS_ABOVE_HEADER + 1]
    scores = [score(row.cells) for row in top]
    # One known word may be a title's; then the first of the fullest rows is the better guess.
    merits = scores if max(scores) > 1 else [len(_filled(row)) for row in top]
    position = merits.index(max(merits))
    header = top[position]
    if position:
        notes.append(f"The header is row {header.number}; what stands above it was left out.")
    headers = [str(cell) for cell in header.cells]
    while not headers[-1]:
        headers.pop()
    check_size(len(grid.rows), len(headers))
    body = [
        row if len(row.cells) == len(headers) else _fitted(row, len(header.cells), len(headers))
        for row in grid.rows[position + 1 :]
        if row.cells != header.cells and not (str(row.cells[0])[:1] in ":-=" and _is_rule(row))
    ]
    grid.rows = []
    if body and not body[0].fault and _holds_units(body[0]):
        units = (str(cell).strip("()[]-") for cell in body.pop(0).cells)
        headers = [f"{h} ({unit})" if unit else h for h, unit in zip(headers, units, strict=True)]
    return Table(grid, headers, _with_records_filled(body, headers), notes)


def drop_summaries(table: Table, essential: str) -> None:
    """Leaves out totals, comments and footers, none of which has the `essential` field."""
    if table.grid.headers is not None:
        return
    kept: list[Row] = []
    dropped: list[Row] = []
    index = table.columns[essential]
    names = {text for text in table.texts(essential) if not (_is_figure(text) or _is_total(text))}
    names.discard("")
    for row in table.rows:
        suspect = index == 0 or row.cells[index] not in names
        is_summary = suspect and not row.fault and _is_summary(table, row, kept)
        (dropped if is_summary else kept).append(row)
    table.rows = kept
    for row in dropped[: limits.PROBLEMS_SHOWN]:
        place = table.place(row).capitalize()
        table.notes.append(
            f"{place} ({quoted(next(iter(_filled(row)), ''))}) was left out as a total or remark."
        )


def _is_summary(table: Table, row: Row, above: list[Row]) -> bool:
    first, *rest = _filled(row) or [""]
    if _is_total(first):
        return all(_is_figure(cell) or _COUNT.fullmatch(str(cell)) for cell in rest)
    if isinstance(first, str) and not rest and not _is_figure(first):
        stands_apart = bool(above) and row.number > above[-1].number + 1
        return first.startswith("#") or (stands_apart and " " in first)
    named = any(table.cell(row, name) != "" for name in ("id", "machine"))
    return row is table.rows[-1] and not named and all(map(_is_figure, [first, *rest]))


def _filled(row: Row) -> list[object]:
    return [cell for cell in row.cells if cell != ""]


def _is_total(cell: object) -> bool:
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(cell))


def _is_figure(cell: object) -> bool:
    return isinstance(cell, int | float) or (
        isinstance(cell, str) and bool(_FIGURE.fullmatch(cell))
    )


def _holds_units(row: Row) -> bool:
    return row.cells[0] == "" and all(_UNIT.fullmatch(str(cell)) for cell in _filled(row))


def _is_rule(row: Row) -> bool:
    """The line of dashes that database clients and Markdown put under a header."""
    return all(cell == "" or _RULE.fullmatch(str(cell)) for cell in row.cells)


def _fitted(row: Row, header_cells: int, width: int) -> Row:
    cells = row.cells
    if len(cells) > header_cells:
        cells = _with_lists_joined(cells)
    fault = row.fault
    if any(cell != "" for cell in cells[header_cells:]):
        fault = fault or (
            f"has {len(cells)} cells but the header has {width}; "
            "put quotes around each value that holds the separator"
        )
    return Row(row.number, cells[:width] + [""] * (width - len(cells)), fault)


def _with_lists_joined(cells: Sequence[object]) -> list[object]:
    """Mends `<a, b>` that was typed with no quotes around it, and so was split."""
    joined: list[object] = []
    parts: list[str] = []
    for text in map(str, cells):
        if parts or text.startswith(("<", "[")):
            parts.append(text)
            if text.endswith((">", "]")):
                joined.append(", ".join(parts))
                parts = []
        else:
            joined.append(text)
    return [*joined, *parts]


def _with_records_filled(rows: list[Row], headers: list[str]) -> list[Row]:
    """Repeats a record's own cells on its later lines, where ERP exports leave them blank."""
    own = [index for index, header in enumerate(headers) if not is_of_lines(header)]
    if len(own) < len(headers):
        for above, row in pairwise(rows):
            if all(row.cells[index] == "" for index in own):
                for index in own:
                    row.cells[index] = above.cells[index]
    return rows
