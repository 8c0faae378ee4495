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

# A cell that holds something: its attributes, a formula if any, and its value if any.
_CELL = re.compile(
    rb"<(?:\w+:)?c\b([^<>]*+)(?<!/)>\s*+"
    rb"(<(?:\w+:)?f\b[^<>]*+>(?:[^<]*+</(?:\w+:)?f>)?\s*+)?(?:<(?:\w+:)?v>([^<]*+))?"
)
_PLACE = re.compile(rb"""\br\s*=\s*["']([A-Za-z]{1,7})(\d{1,10})""")
_STYLE = re.compile(rb"""\bs=["'](\d{1,9})""")
_TYPE = re.compile(rb"""\bt=["'](\w+)""")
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
        rows = columns = 0
        for cell in _CELL.finditer(xml):
            attributes, formula, value = cell.groups()
            if not (found := _PLACE.search(attributes)):
                continue
            row, column = int(found[2]), _column_number(found[1])
            rows, columns = max(rows, row), max(columns, column)
            place = row - 1, column - 1
            kind = found[1] if (found := _TYPE.search(attributes)) else b"n"
            if kind == b"e":
                marks.errors[place] = (value or b"#N/A").decode(errors="replace")
            elif kind == b"n" and not value:
                if formula:
                    marks.errors[place] = UNCALCULATED
            elif kind in (b"n", b"d") and (found := _STYLE.search(attributes)):
                style = int(found[1])
                if style in self._padded_styles:
                    marks.digits[place] = self._padded_styles[style]
                elif style in self._clock_styles:
                    marks.midnights.add(place)
        check_size(rows, columns)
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


@cache
def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + letter - ord("A") + 1
    return number
