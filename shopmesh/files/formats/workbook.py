"""Reads the rows of an xlsx workbook."""

import io
from collections.abc import Iterable
from datetime import MAXYEAR, date, datetime, time, timedelta

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from shopmesh.files import limits
from shopmesh.files.formats.delimited import HeaderScore
from shopmesh.files.formats.workbook_parts import DAMAGED, SheetMarks, WorkbookParts
from shopmesh.files.options import ReadOptions
from shopmesh.files.problems import UnreadableError, listed, quoted, suggestion
from shopmesh.files.progress import tracked
from shopmesh.files.values.cells import Grid, Row, trim


def read_workbook(data: bytes, score: HeaderScore, options: ReadOptions, most_bytes: int) -> Grid:
    parts = WorkbookParts(data, most_bytes)
    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            name = _choose_sheet(book, parts, score, options.sheet)
            marks = parts.marks(name)
            sheet = book.get_sheet_by_name(name)
            cells: list[list[object]] = [
                _tidied(row)
                for row in tracked(
                    sheet.to_python(skip_empty_area=False), "splitting rows", options.progress
                )
            ]
            merged = sheet.merged_cell_ranges or []
            others = len(book.sheet_names) > 1 and not options.sheet
    except (CalamineError, OverflowError, ValueError) as error:
        raise UnreadableError(f"{DAMAGED} ({error})") from None
    _apply(marks, cells)
    for (top, left), (bottom, _) in merged:
        for row in cells[top + 1 : bottom + 1]:
            if left < len(row):
                row[left] = cells[top][left]
    rows = [
        Row(number, row) for number, row in enumerate(cells, start=1) if row.count("") < len(row)
    ]
    notes = [f"Only the sheet {quoted(name)} was read; --sheet names another."] if others else []
    return Grid(f"workbook, sheet {quoted(name)}", rows, notes=notes)


def sheet_scores(data: bytes, score: HeaderScore, most_bytes: int) -> dict[str, int]:
    """How many known headers each visible sheet has. Empty if there is only one such sheet."""
    parts = WorkbookParts(data, most_bytes)
    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            return _scores(book, parts, score) if len(_visible(book)) > 1 else {}
    except (CalamineError, OverflowError, ValueError) as error:
        raise UnreadableError(f"{DAMAGED} ({error})") from None


def _visible(book: CalamineWorkbook) -> list[str]:
    return [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]


def _scores(book: CalamineWorkbook, parts: WorkbookParts, score: HeaderScore) -> dict[str, int]:
    scores = {}
    for name in _visible(book):
        parts.marks(name)  # Refuses a sheet past the limits before it is loaded.
        top = book.get_sheet_by_name(name).to_python(nrows=limits.ROWS_ABOVE_HEADER + 1)
        scores[name] = max((score(_tidied(row)) for row in top), default=-1)
    return scores


def _choose_sheet(
    book: CalamineWorkbook, parts: WorkbookParts, score: HeaderScore, wanted: str | None
) -> str:
    if wanted is not None:
        for name in book.sheet_names:
            if name.casefold() == wanted.casefold():
                return name
        raise UnreadableError(
            f"--sheet: there is no sheet {quoted(wanted)}; {suggestion(wanted, book.sheet_names)}"
        )
    visible = _visible(book)
    if not visible:
        raise UnreadableError("the workbook shows no sheet; name a hidden one with --sheet")
    if len(visible) == 1:
        return visible[0]
    scores = _scores(book, parts, score)
    tables = [name for name in visible if scores[name] >= limits.HEADERS_OF_A_TABLE]
    if len(tables) > 1:
        raise UnreadableError(f"the sheets {listed(tables)} each hold a table; choose with --sheet")
    return max(visible, key=scores.__getitem__)


def _apply(marks: SheetMarks, cells: list[list[object]]) -> None:
    """Makes each cell what the spreadsheet shows."""
    for row, column in {*marks.errors, *marks.midnights, *marks.digits}:
        if row >= len(cells) or column >= len(cells[row]):
            continue
        value = cells[row][column]
        if (row, column) in marks.errors:
            cells[row][column] = marks.errors[row, column]
        elif (row, column) in marks.midnights and type(value) is date:
            cells[row][column] = datetime.combine(value, time())
        elif (row, column) in marks.digits and isinstance(value, float):
            cells[row][column] = f"{value:0{marks.digits[row, column]}.0f}"


def _tidied(cells: Iterable[object]) -> list[object]:
    return [
        trim(cell)
        if isinstance(cell, str)
        else _to_the_second(cell)
        if isinstance(cell, datetime) and cell.microsecond
        else cell
        for cell in cells
    ]


def _to_the_second(moment: datetime) -> datetime:
    """A workbook keeps a time as a fraction of a day, which can miss the second by a hair."""
    if moment.microsecond >= 999_000 and moment.year < MAXYEAR:
        return moment.replace(microsecond=0) + timedelta(seconds=1)
    return moment
