"""How the cells of a job table are read, and made into a job."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache, partial
from typing import Any

from pydantic import TypeAdapter, ValidationError

from messages import Job, limits
from messages.fields import Name
from shopmesh.files.job_tables.function_names import FunctionNames
from shopmesh.files.options import DecimalMark, Progress
from shopmesh.files.tables.table import BadRowError, Table
from shopmesh.files.tables.time_columns import zone_of_column
from shopmesh.files.values.cells import Row, has_no_value, read_id, read_yes_or_no
from shopmesh.files.values.lists import split_names, split_pairs
from shopmesh.files.values.numbers import possible_marks, read_number
from shopmesh.files.values.times import TimeReader

Reader = Callable[[object], Any]

_NAME: TypeAdapter[str] = TypeAdapter(Name)


@dataclass
class JobTable:
    """A table whose columns are matched and whose conventions are settled."""

    table: Table
    times: TimeReader
    marks: dict[str, DecimalMark]
    functions: FunctionNames
    default_arrival: datetime | None
    progress: Progress | None

    def job_readers(self) -> dict[str, Reader]:
        """The readers of the fields that belong to a whole job. An empty one reads as None."""
        optional: dict[str, Reader] = {
            "arrival": self.time_reader("arrival"),
            "due": self.time_reader("due"),
            "completed": self.time_reader("completed"),
            "revenue": partial(read_number, mark=self.marks["revenue"]),
            "required": read_yes_or_no,
            "revision": _read_revision,
            "profit": _read_by_shop,
            "delivery_hours": _read_by_shop,
        }
        readers = {"id": read_id, "shops": _read_shops} | {
            name: or_none(reader) for name, reader in optional.items()
        }
        return self.present(readers)

    def function(self, name: str) -> str:
        return self.functions.match(checked_name(name))

    def present(self, readers: dict[str, Reader]) -> dict[str, Reader]:
        return {name: reader for name, reader in readers.items() if name in self.table.columns}

    def time_reader(self, name: str, fold: int = 0) -> Callable[[object], datetime]:
        zone = zone_of_column(self.table.header(name)) if name in self.table.columns else None
        return partial(self.times.read, zone=zone, ends_day=name in ("due", "completed"), fold=fold)

    def not_before(self, row: Row, name: str, end: datetime, start: datetime) -> datetime:
        """`end`; in the hour that a clock change repeats, the second reading if it must be."""
        if end < start:
            end = self.time_reader(name, fold=1)(self.table.cell(row, name))
        if end < start:
            began = "the start" if name == "end" else "the arrival"
            self.table.complain(row, name, f"lies before {began}; check both times")
            raise BadRowError
        return end

    def make_job(self, row: Row, fields: dict[str, Any]) -> Job:
        """Records what the contract refuses against `row`, and raises `BadRowError`."""
        given = {name: value for name, value in fields.items() if value is not None}
        if given.setdefault("arrival", self.default_arrival) is None:
            self.table.complain(row, "arrival", "the job has no arrival; fill in the time")
            raise BadRowError
        try:
            return Job.model_validate(given)
        except ValidationError as error:
            for fault in error.errors():
                cause = fault["msg"].removeprefix("Value error, ")
                name = str(fault["loc"][0])
                self.table.complain(row, name, f"{cause[0].lower()}{cause[1:]}; correct it")
            raise BadRowError from None


def or_none(reader: Reader) -> Reader:
    return lambda cell: None if has_no_value(cell) else reader(cell)


@lru_cache(maxsize=10_000)
def checked_name(name: str) -> str:
    try:
        return _NAME.validate_python(name)
    except ValidationError:
        raise ValueError(
            f"a name has 1 to {limits.NAME_CHARACTERS} characters, and no tab, line break or "
            "other control character; retype it"
        ) from None


def read_quantity(cell: object, mark: DecimalMark) -> float:
    quantity = read_number(cell, mark)
    if not 0 <= quantity <= limits.QUANTITY:
        raise ValueError(f"a quantity must lie between 0 and {limits.QUANTITY:,.0f}; correct it")
    return quantity


def _read_shops(cell: object) -> list[str] | None:
    return None if cell == "" else split_names(cell)


def _read_revision(cell: object) -> int:
    if isinstance(cell, int) and not isinstance(cell, bool):
        return cell
    text = str(cell).removesuffix(".0")
    if not text.isdecimal() or len(text) > 16:
        raise ValueError(
            "not a whole number; if the column is not the order's revision, give --column revision="
        )
    return int(text)


def _read_by_shop(cell: object) -> dict[str, float]:
    values = {}
    for shop, value in split_pairs(cell).items():
        marks = possible_marks(value) if isinstance(value, str) else []
        if len(marks) > 1 and "," in str(value):
            raise ValueError(f"the comma in {value} could mark decimals or thousands; remove it")
        values[shop] = read_number(value, marks[0] if marks else "point")
    return values
