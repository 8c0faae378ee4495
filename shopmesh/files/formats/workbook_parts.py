"""Looks into the XML of a workbook for what the workbook library does not tell.

The library trusts a file's size, gives an error cell as an empty one, and drops number formats,
on which leading zeros and the difference between a date and its midnight depend.
"""

import io
import re
import zipfile
import zlib
from dataclasses import dataclass, field
from functools import cache
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from shopmesh.files.formats.source import too_large
from shopmesh.files.formats.xes import ENTITIES
from shopmesh.files.problems import UnreadableError
from shopmesh.files.values.cells import UNCALCULATED, check_size

DAMAGED = "the workbook is damaged or cut short; open it in a spreadsheet and save it again"

# A cell that holds something: its column, row, style and type, a formula if any, its value if any.
_CELL = re.compile(
    rb"""<(?:\w+:)?c(?=\s)(?:\s++(?:r\s*=\s*["']([A-Za-z]{1,7})(\d{1,10})["']"""
    rb"""|s=["'](\d{1,9})["']|t=["'](\w++)["']|[^\s<>]++))*+\s*+(?<!/)>\s*+"""
    rb"(<(?:\w+:)?f\b[^<>]*+>(?:[^<]*+</(?:\w+:)?f>)?\s*+)?(?:<(?:\w+:)?v>([^<]*+))?"
)
_WHOLE = re.compile(rb"[^.]*+(?:\.0*+Z?)?")
_LITERAL = re.compile(r'"[^"]*"|\[[^\]]*\]|\\.')
_BUILT_IN_WITH_CLOCK = {"18", "19", "20", "21", "22", "45", "46", "47"}
_Place = tuple[int, int]


@dataclass
class SheetMarks:
    """Cells by row and column, from 0."""

    errors: dict[_Place, str] = field(default_factory=dict)
    midnights: set[_Place] = field(default_factory=set)
    digits: dict[_Place, int] = field(default_factory=dict)


class WorkbookParts:
    def __init__(self, data: bytes, most_bytes: int) -> None:
        try:
            self._archive = zipfile.ZipFile(io.BytesIO(data))
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            raise UnreadableError(DAMAGED) from None
        if sum(part.file_size for part in self._archive.infolist()) > most_bytes:
            raise too_large("unpacks to more than", most_bytes)
        self._names = self._archive.namelist()
        if "xl/workbook.xml" not in self._names:
            raise UnreadableError(
                "this is an archive or a workbook of another kind; unpack it, or save it as .xlsx"
            )
        # Reading a part also proves that it is no larger than it says.
        for name in self._names:
            if name.endswith((".xml", ".rels")) and b"<!ENTITY" in self._read(name):
                raise UnreadableError(ENTITIES)
        self._clock_styles: set[int] = set()
        self._padded_styles: dict[int, int] = {}
        if "xl/styles.xml" in self._names:
            self._read_styles()
        self._marks: dict[str, SheetMarks] = {}

    def marks(self, sheet: str) -> SheetMarks:
        """Refuses a sheet past the limits, which the library would try to hold cell by cell."""
        if sheet not in self._marks:
            self._marks[sheet] = self._scan(self._read(self._part_of(sheet)))
        return self._marks[sheet]

    def _scan(self, xml: bytes) -> SheetMarks:
        marks = SheetMarks()
        rows, columns = {b"0"}, {b""}
        for cell in _CELL.finditer(xml):
            letters, row, style, kind, formula, value = cell.groups()
            if not letters:
                continue
            rows.add(row)
            columns.add(letters)
            is_number = kind in (None, b"n", b"d")
            if kind == b"e":
                marks.errors[_place(row, letters)] = (value or b"#N/A").decode(errors="replace")
            elif is_number and formula and not value:
                marks.errors[_place(row, letters)] = UNCALCULATED
            elif is_number and style and value and _WHOLE.fullmatch(value):
                if int(style) in self._padded_styles:
                    marks.digits[_place(row, letters)] = self._padded_styles[int(style)]
                elif int(style) in self._clock_styles:
                    marks.midnights.add(_place(row, letters))
        check_size(max(map(int, rows)), max(map(_column_number, columns)))
        return marks

    def _read_styles(self) -> None:
        styles = self._tree("xl/styles.xml")
        codes = {
            found.get("numFmtId"): _LITERAL.sub("", found.get("formatCode", "")[:255]).lower()
            for found in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
            number_format = style.get("numFmtId")
            code = codes.get(number_format, "")
            if "h" in code or number_format in _BUILT_IN_WITH_CLOCK:
                self._clock_styles.add(index)
            elif len(code) > 1 and set(code) == {"0"}:
                self._padded_styles[index] = len(code)

    def _part_of(self, sheet: str) -> str:
        links = {
            value
            for entry in self._tree("xl/workbook.xml").iterfind("{*}sheets/{*}sheet")
            if entry.get("name") == sheet
            for attribute, value in entry.items()
            if attribute.endswith("}id")
        }
        for link in self._tree("xl/_rels/workbook.xml.rels"):
            if link.get("Id") in links:
                return "xl/" + link.get("Target", "").removeprefix("/").removeprefix("xl/")
        raise UnreadableError(DAMAGED)

    def _tree(self, name: str) -> Element:
        try:
            return fromstring(self._read(name))
        except DefusedXmlException:
            raise UnreadableError(ENTITIES) from None
        except (ParseError, LookupError, ValueError):
            raise UnreadableError(DAMAGED) from None

    def _read(self, name: str) -> bytes:
        try:
            with self._archive.open(name) as part:
                return part.read(self._archive.getinfo(name).file_size + 1)
        except (
            KeyError,
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            RuntimeError,
            ValueError,
            OSError,
        ):
            raise UnreadableError(DAMAGED) from None


def _place(row: bytes, letters: bytes) -> _Place:
    return int(row) - 1, _column_number(letters) - 1


@cache
def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + letter - ord("A") + 1
    return number
