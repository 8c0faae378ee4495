"""A table whose header is known, and the problems that were found in its rows."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from shopmesh.files.options import Progress
from shopmesh.files.problems import FileProblem, UnreadableError, listed
from shopmesh.files.values.cells import Grid, Row, read_name

# Reads one cell, or raises `ValueError` with the cause and the mend.
Reader = Callable[[object], Any]

_ROWS_AT_ONCE = 5_000
_HEADERS_SHOWN = 200
_TEXTS_REMEMBERED = 20_000


class BadRowError(Exception):
    """Ends the reading of a row whose problems are on record."""


class _Meanings:
    """Reads each text of a column once, as far as a bounded memory allows."""

    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        self._known: dict[str, Any] = {}

    def of(self, texts: Sequence[str]) -> list[Any]:
        known = self._known
        if len(known) > _TEXTS_REMEMBERED:
            known.clear()
        new = [text for text in dict.fromkeys(texts) if text not in known]
        read = list(map(self.reader, new))
        if len(new) == len(texts):
            return read
        known.update(zip(new, read, strict=True))
        return list(map(known.__getitem__, texts))


@dataclass(frozen=True)
class Join:
    """The columns from `first_column` on are the table `name`'s; the last has its row numbers."""

    name: str
    first_column: int
    is_by_product: bool


@dataclass
class Table:
    """Every row is as wide as the headers. `columns` gives the position of each field.

    Where columns of steps were made into rows, `file_headers` are the headers from before, and
    `made_headers` those that were added.
    """

    grid: Grid
    headers: list[str]
    rows: list[Row]
    notes: list[str]
    columns: dict[str, int] = field(default_factory=dict)
    problems: list[tuple[int, FileProblem]] = field(default_factory=list)
    join: Join | None = None
    file_headers: list[str] = field(default_factory=list)
    made_headers: list[str] = field(default_factory=list)

    def cell(self, row: Row, name: str) -> object:
        return row.cells[self.columns[name]] if name in self.columns else ""

    def column(self, name: str) -> Iterator[tuple[Row, object]]:
        index = self.columns.get(name)
        rows = () if index is None else self.rows
        return ((row, row.cells[index or 0]) for row in rows if not row.fault)

    def varied(
        self, name: str, only: Callable[[str], object] = bool
    ) -> Iterator[tuple[Row, object]]:
        """As `column`, less most repeats of a text, for a look at how the column is spelt.

        Texts that fail the test `only` may be left out too.
        """
        index, seen = self.columns.get(name), set[str]()
        for first in () if index is None else range(0, len(self.rows), _ROWS_AT_ONCE):
            rows = [row for row in self.rows[first : first + _ROWS_AT_ONCE] if not row.fault]
            cells: list[Any] = [row.cells[index or 0] for row in rows]
            if set(map(type, cells)) != {str}:
                yield from zip(rows, cells, strict=True)
            elif texts := [text for text in filter(only, dict.fromkeys(cells)) if text not in seen]:
                first_rows = dict(zip(reversed(cells), reversed(rows), strict=True))
                yield from ((first_rows[text], text) for text in texts)
                seen.update(texts if len(seen) < _TEXTS_REMEMBERED else ())

    def texts(self, name: str) -> set[str]:
        index = self.columns[name]
        return {cell for row in self.rows if isinstance(cell := row.cells[index], str)}

    def header(self, name: str) -> str:
        return self.headers[self.columns[name]]

    def place(self, row: Row) -> str:
        return f"{self.grid.row_word} {row.number}"

    def job_of(self, row: Row) -> str | None:
        with suppress(ValueError):
            return read_name(self.cell(row, "id"))
        return None

    def problem(self, row: Row, name: str | None, cause: str) -> FileProblem:
        job, place = self.job_of(row), self.place(row)
        if name is None or name not in self.columns:
            return FileProblem(place, cause, job=job)
        if self.join and self.columns[name] >= self.join.first_column:
            place = f"row {row.cells[-1]} of {self.join.name}"
        return FileProblem(place, cause, self.header(name), str(self.cell(row, name)), job)

    def complain(self, row: Row, name: str | None, cause: str) -> None:
        self.problems.append((row.number, self.problem(row, name, cause)))

    def take_rows(
        self, readers: Mapping[str, Reader], stage: str = "", progress: Progress | None = None
    ) -> Iterator[tuple[Row, tuple[Any, ...]]]:
        """Each sound row, with a value for each reader: None where the table has no such column.

        The problems of the other rows are recorded. The table lets its rows go as they are read.
        """
        count = len(self.rows)
        memories = {name: _Meanings(reader) for name, reader in readers.items()}
        self.rows.reverse()
        while self.rows:
            if progress:
                progress(stage, 1 - len(self.rows) / count)
            rows = self.rows[: -_ROWS_AT_ONCE - 1 : -1]
            del self.rows[-_ROWS_AT_ONCE:]
            known = len(self.problems)
            for row in rows:
                if row.fault:
                    self.complain(row, None, row.fault)
            rows = [row for row in rows if not row.fault]
            by_column = list(zip(*[row.cells for row in rows], strict=False))
            columns = [
                self._read_column(rows, by_column[self.columns[name]], name, meanings)
                if name in self.columns and rows
                else [None] * len(rows)
                for name, meanings in memories.items()
            ]
            bad = {number for number, _ in self.problems[known:]}
            read = zip(rows, zip(*columns, strict=True), strict=True)
            yield from (pair for pair in read if pair[0].number not in bad) if bad else read

    def _read_column(
        self, rows: list[Row], cells: Sequence[Any], name: str, meanings: _Meanings
    ) -> list[Any]:
        reader = meanings.reader
        with suppress(ValueError):
            if set(map(type, cells)) != {str}:
                return list(map(reader, cells))
            return meanings.of(cells)
        values = []
        for row, cell in zip(rows, cells, strict=True):
            try:
                values.append(reader(cell))
            except ValueError as error:
                values.append(None)
                self.complain(row, name, str(error))
        return values

    def spoilt_jobs(self) -> set[str | None]:
        return {problem.job for _, problem in self.problems}

    def sorted_problems(self) -> list[FileProblem]:
        in_order = sorted(self.problems, key=lambda entry: entry[0])
        return list(dict.fromkeys(problem for _, problem in in_order))

    def unused_headers(self) -> list[str]:
        used = set(self.columns.values())
        return [name for index, name in enumerate(self.headers) if name and index not in used]

    def listed_headers(self) -> str:
        return listed(filter(None, self.headers), _HEADERS_SHOWN)

    def require(self, names: Iterable[str], needs: str, other_ways: str = "") -> None:
        missing = [name for name in names if name not in self.columns]
        if missing:
            flags = " ".join(f"--column {name}=HEADER" for name in missing)
            raise UnreadableError(
                f"no column for {' or '.join(missing)} among {self.listed_headers()}. "
                f"{needs}; rename or add the column, or give {flags}{other_ways}"
            )
