"""Writes one table as an xlsx workbook."""

import io
import math
from collections.abc import Sequence
from datetime import UTC, date, datetime
from numbers import Real
from typing import Any

import xlsxwriter

from messages.errors import InputError
from messages.fields import rfc3339

_MOST_ROWS = 1_048_575
_MOST_CHARACTERS = 32_767
_WIDEST_COLUMN = 60
_ROWS_MEASURED = 200


class _EveryDigit(float):
    """XlsxWriter formats a number with 16 digits, and a float may need 17 to read back the same."""

    def __format__(self, _: str) -> str:
        return repr(float(self)).removesuffix(".0")


def workbook_bytes(headers: Sequence[str], rows: Sequence[Sequence[object]]) -> bytes:
    """Text is stored as text, so it is never a formula and keeps its leading zeros."""
    if len(rows) > _MOST_ROWS:
        raise InputError(f"a workbook holds {_MOST_ROWS:,} rows at most; write a .csv file")
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        bold = book.add_format({"bold": True})
        clock = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
        day = book.add_format({"num_format": "yyyy-mm-dd"})
        for column, header in enumerate(headers):
            cells = [row[column] for row in rows]
            as_dates = _holds_whole_seconds(cells)
            # A workbook's dates have no offset, so the header carries it.
            title = f"{header} (UTC)" if as_dates else header
            sheet.write_string(0, column, title, bold)
            for row, cell in enumerate(cells, start=1):
                if as_dates and isinstance(cell, datetime):
                    sheet.write_datetime(row, column, _naive_utc(cell), clock)
                elif type(cell) is date:
                    sheet.write_datetime(row, column, cell, day)
                else:
                    _write(sheet, row, column, cell)
            width = max(len(str(cell)) for cell in (title, *cells[:_ROWS_MEASURED]))
            sheet.set_column(column, column, min(width, _WIDEST_COLUMN) + 3)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(rows), len(headers) - 1)
    return content.getvalue()


def _holds_whole_seconds(cells: Sequence[object]) -> bool:
    """Finer times are written as text, since a workbook's dates would round them."""
    times = [cell for cell in cells if isinstance(cell, datetime)]
    return bool(times) and not any(time.microsecond for time in times)


def _naive_utc(time: datetime) -> datetime:
    return time.astimezone(UTC).replace(tzinfo=None)


def _write(sheet: Any, row: int, column: int, cell: object) -> None:
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
    elif isinstance(cell, Real) and math.isfinite(cell):
        sheet.write_number(row, column, _EveryDigit(cell))
    elif cell is not None and cell != "":
        text = rfc3339(cell) if isinstance(cell, datetime) else str(cell)
        if len(text) > _MOST_CHARACTERS:
            raise InputError(
                f"row {row + 1} has a cell past a workbook's limit of {_MOST_CHARACTERS:,} "
                "characters; write a .csv file"
            )
        sheet.write_string(row, column, text)
