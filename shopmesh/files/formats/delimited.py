"""Splits CSV and its kin into rows."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import islice

from shopmesh.files import limits
from shopmesh.files.options import Progress
from shopmesh.files.problems import FileProblem, UnreadableError
from shopmesh.files.values.cells import Grid, Row, check_size, needs_only_stripping, trim, unguard

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_SEPARATOR_LINE = re.compile(r'\s*"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_SAMPLE_CHARACTERS = 200_000
_ROWS_BETWEEN_CHECKS = 5_000
_TEXTS_SHARED = 4_096
_OPEN_QUOTE = 'a quote (") opens and never closes; close it or remove it'

csv.field_size_limit(max(csv.field_size_limit(), limits.CELL_CHARACTERS))

HeaderScore = Callable[[Sequence[object]], int]


def read_delimited(text: str, score: HeaderScore, progress: Progress | None) -> Grid:
    """`score` counts the known headers in a row: the right separator is the one that shows most."""
    if stated := _SEPARATOR_LINE.match(text):
        separator, text = stated[1], text[stated.end() - 1 :]
    else:
        sample = text[:_SAMPLE_CHARACTERS].split("\n")
        separator = max(_SEPARATORS, key=lambda candidate: _merit(sample, candidate, score))
    if separator in '" ':
        raise UnreadableError(f"{separator!r} cannot separate columns; use commas or tabs")
    check_size(text.count("\n"), 1)
    lines = text.split("\n")
    rows: list[Row] = []
    width = 0
    # The cache makes one object of a text that many rows repeat, which saves memory.
    clean = lru_cache(_TEXTS_SHARED)(str.strip if needs_only_stripping(text) else _clean)
    for row in _rows(lines, separator, clean):
        if len(row.cells) > width or len(rows) % _ROWS_BETWEEN_CHECKS == 0:
            width = max(width, len(row.cells))
            check_size(len(rows), width)
            if progress:
                progress("splitting rows", row.number / len(lines))
        rows.append(row)
    form = f"text separated by {_SEPARATORS.get(separator, repr(separator))}"
    return Grid(form, rows, writes_decimal_points=separator == ",")


def _merit(lines: list[str], separator: str, score: HeaderScore) -> tuple[int, int]:
    top = [
        row.cells[: limits.COLUMNS]
        for row in islice(_rows(lines, separator, _clean), limits.ROWS_ABOVE_HEADER + 1)
    ]
    return max(map(score, top), default=0), sum(len(cells) > 1 for cells in top)


def _clean(text: str) -> str:
    text = trim(text)
    return unguard(text) if text.startswith(("'", "=")) else text


def _rows(lines: list[str], separator: str, clean: Callable[[str], object]) -> Iterator[Row]:
    """Strict, so that a stray quote spoils its own line and does not swallow those below."""
    done = number = 0
    while done < len(lines):
        first = done
        rest = (f"{lines[index]}\n" for index in range(first, len(lines)))
        reader = csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=True)
        try:
            for record in reader:
                done, number = first + reader.line_num, number + 1
                if any(cells := [*map(clean, record)]):
                    yield Row(number, cells)
        except csv.Error:
            line, done, number = lines[done], done + 1, number + 1
            if len(line) > limits.CELL_CHARACTERS:
                cause = f"longer than the limit of {limits.CELL_CHARACTERS:,} characters"
                raise UnreadableError(FileProblem(f"line {done}", cause)) from None
            record = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            if any(cells := [*map(clean, record)]):
                yield Row(number, cells, _OPEN_QUOTE if line.count('"') % 2 else None)
