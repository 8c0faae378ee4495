"""How the cells of a job table are read, and made into a job."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import Any

from pydantic import ValidationError

from messages import Job, Step, limits
from shopmesh.files.job_tables.function_names import FunctionNames
from shopmesh.files.options import DecimalMark, Progress
from shopmesh.files.tables.table import BadRowError, Reader, Table
from shopmesh.files.tables.time_columns import zone_of_column
from shopmesh.files.values.cells import Row, checked_name, or_none, read_yes_or_no
from shopmesh.files.values.lists import split_names, split_pairs
from shopmesh.files.values.numbers import possible_marks, read_number
from shopmesh.files.values.times import TimeReader

_STEP_FIELDS = set(Step.model_fields)


@dataclass
class JobTable:
    """A table whose columns are matched and whose conventions are settled."""

    table: Table
    times: TimeReader
    marks: dict[str, DecimalMark]
    functions: FunctionNames
    default_arrival: datetime | None
    progress: Progress | None
    jobs_without_arrival: int = 0
    _field_sets: dict[tuple[str, ...], set[str]] = field(default_factory=dict)

    def job_readers(self) -> dict[str, Reader]:
        """The readers of the optional fields of a whole job. An empty one reads as None."""
        readers: dict[str, Reader] = {
            **{name: self.time_reader(name) for name in ("arrival", "due", "completed")},
            "shops": _read_shops,
            "revenue": or_none(partial(read_number, mark=self.marks["revenue"])),
            "required": or_none(read_yes_or_no),
            "revision": or_none(_read_revision),
            "profit": or_none(_read_by_shop),
            "delivery_hours": or_none(_read_by_shop),
        }
        return {name: reader for name, reader in readers.items() if name in self.table.columns}

    def function(self, name: str) -> str:
        return self.functions.match(checked_name(name))

    def time_reader(self, name: str, fold: int = 0) -> Callable[[object], datetime | None]:
        zone = zone_of_column(self.table.header(name)) if name in self.table.columns else None
        return self.times.of_column(zone, ends_day=name in ("due", "completed"), fold=fold)

    def not_before(self, row: Row, name: str, end: datetime, start: datetime) -> datetime:
        """`end`; in the hour that a clock change repeats, the second reading if it must be."""
        if end < start:
            end = self.time_reader(name, fold=1)(self.table.cell(row, name)) or end
        if end < start:
            began = "the start" if name == "end" else "the arrival"
            self.table.complain(row, name, f"lies before {began}; check both times")
            raise BadRowError
        return end

    def make_job(self, row: Row, fields: dict[str, Any]) -> Job:
        """Records what the contract refuses against `row`, and raises `BadRowError`."""
        if "arrival" not in fields:
            if self.default_arrival is None:
                self.table.complain(row, "arrival", "the job has no arrival; fill in the time")
                raise BadRowError
            fields["arrival"] = self.default_arrival
            self.jobs_without_arrival += 1
        try:
            job = Job.model_validate(fields)
        except ValidationError as error:
            for fault in error.errors():
                cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
                name = str(fault["loc"][0])
                self.table.complain(row, name, f"{cause[0].lower()}{cause[1:]}; correct it")
            raise BadRowError from None
        # Each model keeps a set of the fields that it was given, which is half of its memory.
        # These models are frozen, so equal sets can be shared.
        given = self._field_sets.setdefault(tuple(fields), job.model_fields_set)
        object.__setattr__(job, "__pydantic_fields_set__", given)
        for step in job.steps:
            object.__setattr__(step, "__pydantic_fields_set__", _STEP_FIELDS)
        return job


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
        marks = possible_marks(value) if isinstance(value, str) else ()
        if len(marks) > 1 and "," in str(value):
            raise ValueError(f"the comma in {value} could mark decimals or thousands; remove it")
        values[shop] = read_number(value, marks[0] if marks else "point")
    return values
