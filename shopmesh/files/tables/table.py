"""Finds the table in a grid: its header, and the rows that hold data."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import TypeVar

from shopmesh.files import limits
from shopmesh.files.formats.delimited import HeaderScore
from shopmesh.files.problems import Problem, UnreadableError, listed, quoted
from shopmesh.files.tables.headers import Vocabulary, count_known, is_of_lines, key
from shopmesh.files.values.cells import Grid, Row, check_size

_Value = TypeVar("_Value")

_TOTAL = re.compile(
    r"((grand|sub)[ -]?)?(totals?|totaal|totale|sum|summe|gesamt|gesamtsumme|suma|somme)\b.{0,30}",
    re.IGNORECASE,
)
_FIGURE = re.compile(r"\W{0,4}\d[\d.,' \u00a0\u202f]*\W{0,4}")
_RULE = re.compile(r":?[-=]{3,}:?")


class BadRowError(Exception):
    """Ends the reading of a row whose problems are on record."""


@dataclass
class Table:
    """Every row is as wide as the headers. `columns` gives the position of each field."""

    grid: Grid
    headers: list[str]
    rows: list[Row]
    notes: list[str]
    columns: dict[str, int] = field(default_factory=dict)
    problems: list[tuple[int, Problem]] = field(default_factory=list)

    def cell(self, row: Row, name: str) -> object:
        return row.cells[self.columns[name]] if name in self.columns else ""

    def column(self, name: str) -> Iterator[tuple[Row, object]]:
        if name in self.columns:
            index = self.columns[name]
            yield from ((row, row.cells[index]) for row in self.rows if not row.fault)

    def header(self, name: str) -> str:
        return self.headers[self.columns[name]]

    def place(self, row: Row) -> str:
        return f"{self.grid.row_word} {row.number}"

    def problem(self, row: Row, name: str | None, cause: str) -> Problem:
        job = str(self.cell(row, "id")) or None
        if name is None or name not in self.columns:
            return Problem(self.place(row), cause, job=job)
        return Problem(self.place(row), cause, self.header(name), str(self.cell(row, name)), job)

    def complain(self, row: Row, name: str | None, cause: str) -> None:
        self.problems.append((row.number, self.problem(row, name, cause)))

    def read(
        self, row: Row, readers: Mapping[str, Callable[[object], _Value]]
    ) -> dict[str, _Value]:
        """Each field by its reader. Records every problem of the row, then raises `BadRowError`."""
        if row.fault:
            self.complain(row, None, row.fault)
            raise BadRowError
        values = {}
        for name, reader in readers.items():
            try:
                values[name] = reader(row.cells[self.columns[name]])
            except ValueError as error:
                self.complain(row, name, str(error))
        if len(values) < len(readers):
            raise BadRowError
        return values

    def sorted_problems(self) -> list[Problem]:
        return [problem for _, problem in sorted(self.problems, key=lambda entry: entry[0])]

    def unused_headers(self) -> list[str]:
        used = set(self.columns.values())
        return [name for index, name in enumerate(self.headers) if name and index not in used]

    def require(self, names: Iterable[str], needs: str) -> None:
        missing = [name for name in names if name not in self.columns]
        if missing:
            flags = " ".join(f"--column {name}=HEADER" for name in missing)
            raise UnreadableError(
                f"no column for {' or '.join(missing)} among {listed(filter(None, self.headers))}. "
                f"{needs}; rename or add the column, or give {flags}"
            )


def header_score(vocabularies: Iterable[Vocabulary], given: Mapping[str, str]) -> HeaderScore:
    known = {name for words in vocabularies for names in words.values() for name in names}
    return partial(count_known, known=frozenset(known | set(map(key, given.values()))) - {""})


def find_table(grid: Grid, score: HeaderScore, notes: list[str]) -> Table:
    notes += grid.notes
    if grid.headers is not None:
        return Table(grid, grid.headers, grid.rows, notes)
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
        _fitted(row, len(header.cells), len(headers))
        for row in grid.rows[position + 1 :]
        if row.cells != header.cells and not _is_rule(row)
    ]
    return Table(grid, headers, _with_records_filled(body, headers), notes)


def drop_summaries(table: Table, essential: str) -> None:
    """Leaves out totals, comments and footers, none of which has the `essential` field."""
    kept: list[Row] = []
    dropped: list[Row] = []
    for row in table.rows:
        cell = table.cell(row, essential)
        suspect = cell == "" or cell is row.cells[0] or _is_figure(cell) or _is_total(cell)
        is_summary = suspect and not row.fault and _is_summary(table, row, kept)
        (dropped if is_summary else kept).append(row)
    table.rows = kept
    for row in dropped[: limits.PROBLEMS_SHOWN]:
        place = table.place(row).capitalize()
        table.notes.append(
            f"{place} ({quoted(_filled(row)[0])}) was left out as a total or remark."
        )


def _is_summary(table: Table, row: Row, above: list[Row]) -> bool:
    if table.grid.headers is not None:
        return False
    first, *rest = _filled(row)
    if _is_total(first):
        return all(map(_is_figure, rest))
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


def _is_rule(row: Row) -> bool:
    """The line of dashes that database clients and Markdown put under a header."""
    return all(cell == "" or _RULE.fullmatch(str(cell)) for cell in row.cells)


def _fitted(row: Row, header_cells: int, width: int) -> Row:
    cells = row.cells
    if len(cells) == width:
        return row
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
