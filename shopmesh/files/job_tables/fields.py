"""How the cells of a job table are read, and made into a job."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import partial
from typing import Any

from pydantic import BaseModel, ValidationError

from messages import Job, Step, limits
from messages.optional import LEFT_OUT
from shopmesh.files.formats.json_text import NotJsonError, nests_too_deep, parse_json
from shopmesh.files.job_tables.durations import DURATIONS, duration_reader
from shopmesh.files.job_tables.function_names import FunctionNames
from shopmesh.files.job_tables.statuses import status_reader
from shopmesh.files.options import DateOrder, DecimalMark, Progress, ReadOptions
from shopmesh.files.problems import quoted
from shopmesh.files.records import JobFile
from shopmesh.files.tables.headers import bare_key
from shopmesh.files.tables.table import BadRowError, Reader, Table
from shopmesh.files.tables.time_columns import zone_of_column
from shopmesh.files.values.cells import Row, checked_name, or_none, read_name, read_yes_or_no
from shopmesh.files.values.lists import split_names, split_pairs
from shopmesh.files.values.numbers import possible_marks, read_number
from shopmesh.files.values.times import TimeReader

# Starts the name of a field that is one of the job's attributes.
ATTRIBUTE = "attribute:"

_STEP_FIELDS = set(Step.model_fields)
_EMPTY_STEP = dict.fromkeys(Step.model_fields)
_set_values, _set_given, _set_extra, _set_private = (
    vars(BaseModel)[slot].__set__
    for slot in (
        "__dict__",
        "__pydantic_fields_set__",
        "__pydantic_extra__",
        "__pydantic_private__",
    )
)
_TIMES = ("arrival", "due", "completed")
_MOMENTS = ("date", "time", "datetime", "timestamp", "timetimestamp", "eventtime")
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d{1,15})?")


@dataclass
class JobTable:
    """A table whose columns are matched and whose conventions are settled."""

    table: Table
    times: TimeReader
    date_orders: dict[str, DateOrder]
    marks: dict[str, DecimalMark]
    functions: FunctionNames
    default_arrival: datetime | None
    options: ReadOptions
    _field_sets: dict[tuple[str, ...], set[str]] = field(default_factory=dict)
    _left_out: dict[str, str] = field(default_factory=dict)
    _context: dict[str, list[str]] = field(default_factory=lambda: {LEFT_OUT: []})

    @property
    def progress(self) -> Progress | None:
        return self.options.progress

    def job_readers(self) -> dict[str, Reader]:
        """The readers of the optional fields of a whole job. An empty one reads as None."""
        readers: dict[str, Reader] = {
            **{name: self.time_reader(name) for name in _TIMES},
            "shops": _read_shops,
            "revenue": or_none(partial(read_number, mark=self.marks["revenue"])),
            "late_penalty": or_none(partial(read_number, mark=self.marks["late_penalty"])),
            "required": or_none(read_yes_or_no),
            "revision": or_none(_read_revision),
            "profit": or_none(_read_by_shop),
            "delivery_hours": or_none(_read_by_shop),
            "on_decline": or_none(lambda cell: str(cell).lower()),
            "steps_by_shop": or_none(_read_object),
            "status": self.status_reader("status"),
            "release": self.lenient("release", self.time_reader("release")),
            "priority": self.lenient("priority", or_none(_read_priority)),
            "attributes": self.lenient("attributes", or_none(_read_object)),
            "destination": self.lenient("destination", read_label),
            "product": self.lenient("product", read_label),
        }
        readers |= {n: self._attribute_reader(n) for n in self.table.columns if ATTRIBUTE in n}
        return {name: reader for name, reader in readers.items() if name in self.table.columns}

    def term_readers(self) -> dict[str, Reader]:
        """The readers of one step's own times, family and cost."""
        columns = self.table.columns
        readers: dict[str, Reader] = {
            name: duration_reader(name, self.table.header(name), self.marks[name])
            for name in DURATIONS
            if name in columns
        }
        readers["family"] = self.lenient("family", read_label)
        readers["cost"] = self.lenient("cost", or_none(self.read_lone_number))
        return {name: reader for name, reader in readers.items() if name in columns}

    def status_reader(self, name: str) -> Reader:
        header = self.table.header(name) if name in self.table.columns else ""
        return status_reader(header, self.options.finished)

    def lenient(self, name: str, reader: Reader) -> Reader:
        """For a name that files may use in another sense: an unfit value is left out, and noted."""

        def read(cell: object) -> object:
            try:
                return None if cell is None or cell == "" else reader(cell)
            except ValueError as error:
                self.leave_out(name, cell, str(error))
                return None

        return read

    def leave_out(self, name: str, cell: object, why: str) -> None:
        self._left_out.setdefault(name, f"{quoted(cell)}: {why}")

    def read_lone_number(self, cell: object) -> float:
        return _read_lone_number(cell, self.options.decimal)

    def function(self, name: str) -> str:
        return self.functions.match(checked_name(name))

    def time_reader(self, name: str, fold: int = 0) -> Callable[[object], datetime | None]:
        header = self.table.header(name) if name in self.table.columns else ""
        is_end = name == "end" and bare_key(header) not in _MOMENTS
        return self.times.of_column(
            self.date_orders.get(name, "day-first"),
            zone_of_column(header),
            ends_day=is_end or name in ("due", "completed"),
            may_be_unset=name != "arrival",
            fold=fold,
        )

    def not_before(self, row: Row, name: str, end: datetime, start: datetime) -> datetime:
        """`end`; in the hour that a clock change repeats, the second reading if it must be."""
        if end < start:
            end = self.time_reader(name, fold=1)(self.table.cell(row, name)) or end
        if end < start:
            began = "the start" if name == "end" else "the arrival"
            self.table.complain(row, name, f"lies before {began}; check both times")
            raise BadRowError
        return end

    def add_job(
        self, found: JobFile, row: Row, fields: dict[str, Any], *, is_finished: bool
    ) -> None:
        has_arrival = "arrival" in fields
        job = self.make_job(row, fields)
        found.jobs.append(job)
        if not has_arrival:
            found.without_arrival.add(job.id)
        if is_finished and job.completed is None:
            found.finished.add(job.id)

    def make_job(self, row: Row, fields: dict[str, Any]) -> Job:
        """Records what the contract refuses against `row`, and raises `BadRowError`."""
        if "arrival" not in fields:
            if self.default_arrival is None:
                self.table.complain(row, "arrival", "the job has no arrival; fill in the time")
                raise BadRowError
            fields["arrival"] = min(
                self.default_arrival, fields.get("completed", self.default_arrival)
            )
        if self.options.attributes:
            kept = {
                n.removeprefix(ATTRIBUTE): fields.pop(n) for n in list(fields) if ATTRIBUTE in n
            }
            fields |= {"attributes": fields.get("attributes", {}) | kept} if kept else {}
        if "steps" in fields:
            fields["steps"] = [*map(_as_step, fields["steps"])]
        try:
            job = Job.model_validate(fields, context=self._context)
        except ValidationError as error:
            for fault in error.errors():
                cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
                name = str(fault["loc"][0]) if fault["loc"] else None
                self.table.complain(row, name, f"{cause[0].lower()}{cause[1:]}; correct it")
            raise BadRowError from None
        # Each model keeps a set of the fields that it was given, which is half of its memory.
        # These models are frozen, so equal sets can be shared.
        given = self._field_sets.setdefault(tuple(fields), job.model_fields_set)
        _set_given(job, given)
        return job

    def notes(self) -> list[str]:
        notes = [
            f"Values of {quoted(self.table.header(name))} were left out, such as {example}."
            for name, example in self._left_out.items()
        ]
        firsts = {text.split()[0]: text for text in reversed(self._context[LEFT_OUT])}
        return notes + [f"The {text}." for text in firsts.values()]

    def _attribute_reader(self, name: str) -> Reader:
        """A column is of numbers only if all of it is, so that a code such as 0071 stays text."""
        texts = self.table.texts(name) - {""}
        is_of_numbers = all(map(_PLAIN_NUMBER.fullmatch, texts))

        def read(cell: object) -> object:
            if isinstance(cell, str) and cell and is_of_numbers:
                cell = float(cell)
            if isinstance(cell, bool | date):
                return cell.isoformat() if isinstance(cell, date) else str(cell).lower()
            if isinstance(cell, int | float):
                return int(cell) if abs(cell) < 1e15 and cell == int(cell) else cell
            return str(cell) or None

        return read


def _as_step(fields: dict[str, Any]) -> Step | dict[str, Any]:
    """Spares a step a second check of what its readers have checked, which is most of its cost."""
    if "cost" in fields or fields.get("run_minutes", 0) > limits.STEP_HOURS * 60:
        return fields
    step = object.__new__(Step)
    _set_values(step, _EMPTY_STEP | fields)
    _set_given(step, _STEP_FIELDS)
    _set_extra(step, None)
    _set_private(step, None)
    return step


def read_label(cell: object) -> str:
    """A name, with any line break that wraps it in its cell made a space."""
    name = read_name(cell)
    return checked_name(" ".join(name.split()) if "\n" in name or "\r" in name else name)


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


def _read_priority(cell: object) -> int:
    if isinstance(cell, bool) or not re.fullmatch(r"[-+]?\d{1,10}(\.0*)?", str(cell)):
        raise ValueError("not a whole number")
    return int(float(str(cell)))


def _read_object(cell: object) -> dict[str, Any]:
    if isinstance(cell, str) and not nests_too_deep(cell):
        with suppress(NotJsonError):
            cell = parse_json(cell)
    if not isinstance(cell, dict):
        raise ValueError('not a JSON object; write it like {"name": ...}')
    return cell


def _read_by_shop(cell: object) -> dict[str, float]:
    return {shop: _read_lone_number(value) for shop, value in split_pairs(cell).items()}


def _read_lone_number(cell: object, mark: DecimalMark | None = None) -> float:
    """A number that must show its own decimal mark, unless that is given."""
    marks = [mark] if mark else possible_marks(cell) if isinstance(cell, str) else ()
    if len(marks) > 1 and "," in str(cell):
        raise ValueError(f"the comma in {cell} could mark decimals or thousands; remove it")
    return read_number(cell, marks[0] if marks else "point")
