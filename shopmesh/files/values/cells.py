"""Rows of cells as a file holds them, and the plain values in them.

A cell is text, or whatever a workbook or JSON holds: a number, a time, a list. Empty is "".
A function that reads a cell raises `ValueError` with the cause and the mend.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TypeVar

from pydantic import TypeAdapter, ValidationError

from messages.fields import Name
from messages.limits import NAME_CHARACTERS
from shopmesh.files import limits
from shopmesh.files.problems import UnreadableError

# What a spreadsheet takes for the start of a formula.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_PLAIN_NUMBER = re.compile(r"[+-]\d+(\.\d+)?")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
_ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d\d")
_SHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|FORMULA!|#{3,})")
_INVISIBLE = "\0\u200b\ufeff\u200e\u200f"
_NO_VALUE = {"", "-", "--", "\u2013", "\u2014", "n/a", "na", "none", "null", "nat", "\\n"}
_YES = {"true", "yes", "y", "x", "1", "t", "ja", "wahr", "oui", "vrai", "si", "sí"}
_NO = {"false", "no", "n", "0", "f", "nein", "falsch", "non", "faux"}
_EXACT_INTEGERS = 1e15
_NAME: TypeAdapter[str] = TypeAdapter(Name)
_Value = TypeVar("_Value")

UNCALCULATED = "#FORMULA!"


@dataclass(slots=True)
class Row:
    """`number` counts from 1, as the file's own program shows it. `fault` spoils the whole row."""

    number: int
    cells: list[object]
    fault: str | None = None


@dataclass
class Grid:
    """The rows of a file that are not empty. `headers` is None while they are still among them."""

    form: str
    rows: list[Row]
    headers: list[str] | None = None
    row_word: str = "row"
    writes_decimal_points: bool = False
    notes: list[str] = field(default_factory=list)


def check_size(rows: int, columns: int) -> None:
    for count, most, what in (
        (columns, limits.COLUMNS, "columns"),
        (rows, limits.ROWS, "rows"),
        (rows * columns, limits.CELLS, "cells"),
    ):
        if count > most:
            raise UnreadableError(
                f"the table has more than the limit of {most:,} {what}; "
                "delete what is not needed, or split it"
            )


def trim(text: str) -> str:
    return text.strip().strip(_INVISIBLE).strip()


def needs_only_stripping(text: str) -> bool:
    """Whether `str.strip` does for each cell of a file all that `trim` and `unguard` would."""
    return not any(mark in text for mark in (*_INVISIBLE, "=", "'+", "'-", "'@", "'\t"))


def guard(text: str) -> str:
    """Text that a spreadsheet will not run as a formula when it opens a CSV file."""
    return f"'{text}" if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def unguard(text: str) -> str:
    """Undoes `guard`, and the `="00123"` with which exports keep leading zeros."""
    if text.startswith("'") and _FORMULA.match(text):
        return text[1:]
    formula = _TEXT_FORMULA.fullmatch(text)
    return formula[1] if formula else text


def has_no_value(cell: object) -> bool:
    """Whether a cell is empty, or says so. Not for names: `NA` may well be one."""
    return isinstance(cell, str) and len(cell) < 5 and cell.lower() in _NO_VALUE


def or_none(reader: Callable[[object], _Value]) -> Callable[[object], _Value | None]:
    return lambda cell: None if has_no_value(cell) else reader(cell)


@lru_cache(maxsize=10_000)
def checked_name(name: str) -> str:
    try:
        return _NAME.validate_python(name)
    except ValidationError:
        raise ValueError(
            f"a name has 1 to {NAME_CHARACTERS} characters, and no tab, line break or "
            "other control character; retype it"
        ) from None


def refuse_sheet_error(text: str) -> None:
    if text == UNCALCULATED:
        raise ValueError("a formula with no result; open the workbook and save it again")
    if _SHEET_ERROR.fullmatch(text):
        raise ValueError("a spreadsheet's error stands in place of the value; mend that cell")


def read_name(cell: object) -> str:
    if isinstance(cell, str):
        if not cell:
            raise ValueError("empty; fill it in")
        if cell[0] == "#":
            refuse_sheet_error(cell)
        return cell
    if isinstance(cell, bool) or not isinstance(cell, int | float) or cell != cell:
        raise ValueError("not a name; write it as text")
    if isinstance(cell, float) and abs(cell) >= _EXACT_INTEGERS:
        raise ValueError("a number this long loses its last digits; store it as text")
    return str(int(cell) if cell == int(cell) else cell)


def read_id(cell: object) -> str:
    name = read_name(cell)
    if "E+" in name and _ROUNDED_ID.fullmatch(name):
        raise ValueError("a spreadsheet has rounded this id; export it again, with ids as text")
    return name


def read_yes_or_no(cell: object) -> bool:
    word = str(int(cell) if cell in (0, 1) and isinstance(cell, float) else cell).lower()
    if word not in _YES and word not in _NO:
        raise ValueError("neither yes nor no; write true or false")
    return word in _YES
