"""Reads a table with one row for each job."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any, NoReturn, cast

from messages import Job, limits
from shopmesh.files.job_tables.durations import DURATIONS, step_terms
from shopmesh.files.job_tables.fields import JobTable, read_quantity
from shopmesh.files.job_tables.statuses import Status
from shopmesh.files.options import DecimalMark
from shopmesh.files.problems import quoted
from shopmesh.files.records import JobFile
from shopmesh.files.tables.headers import bare_key
from shopmesh.files.tables.table import BadRowError, Reader, Table
from shopmesh.files.values.cells import Row, or_none, read_id, read_name
from shopmesh.files.values.lists import split_names, split_numbers
from shopmesh.files.values.numbers import possible_marks
from shopmesh.text import counted

_STEP_COUNT = f"between 1 and {limits.STEPS_IN_JOB:,} steps"
_LISTS_OF_QUANTITIES = ("stepsquantity", "quantities", "quantitylist", "qtys")
_BARE_COMMA = re.compile(r",\S")
_THOUSANDS = re.compile(r"0\d\d")
# Lists that need no closer look: each item is in range, and `float` reads it.
_PLAIN_LISTS = {
    mark: re.compile(rf"<({item}(?:, {item})*)>|({item}(?:, {item})*)")
    for mark, item in (("point", r"\d{1,11}(?:\.\d+)?"), ("comma", r"\d{1,11}"))
}


def commas_separate(table: Table, mark: DecimalMark | None) -> bool:
    """Whether `<80,1>` is two quantities in this file, as it is if a row needs it to be."""
    if mark == "comma":
        return False
    for row, cell in table.column("quantities"):
        if isinstance(cell, str) and _BARE_COMMA.search(cell):
            if _may_be_of_whole_order(table) and possible_marks(cell):
                continue
            with suppress(ValueError):
                items = split_numbers(cell, at_every_comma=True)
                fits = len(items) == len(split_names(table.cell(row, "functions")))
                if fits and not any(_THOUSANDS.fullmatch(str(item)) for item in items):
                    return True
    return False


def listed_numbers(table: Table, field: str, at_every_comma: bool) -> Iterator[tuple[Row, object]]:
    """The items of the lists that might show a decimal mark."""
    for row, cell in table.column(field):
        if isinstance(cell, list):
            if str in map(type, cell):
                yield from ((row, item) for item in cell)
        elif isinstance(cell, str) and ("." in cell or _BARE_COMMA.search(cell)):
            with suppress(ValueError):
                for item in split_numbers(cell, at_every_comma=at_every_comma):
                    yield row, item


def read_job_rows(source: JobTable, found: JobFile, at_every_comma: bool) -> None:
    """Adds the jobs to `found`."""
    table = source.table
    steps = _Steps(source, at_every_comma)
    readers = {"id": read_id} | steps.readers | source.job_readers()
    latest = _LatestRevisions(table)
    reopened = 0
    for row, values in table.take_rows(readers, "reading jobs", source.progress):
        fields = {name: v for name, v in zip(readers, values, strict=True) if v is not None}
        status, has_arrival = fields.pop("status", None), "arrival" in fields
        if status not in (None, Status.FINISHED) and fields.pop("completed", None):
            reopened += 1
        with suppress(BadRowError):
            steps.make(row, fields)
            if "completed" in fields and has_arrival:
                times = fields["completed"], fields["arrival"]
                fields["completed"] = source.not_before(row, "completed", *times)
            if latest.add(row, job := source.make_job(row, fields)):
                _mark(found.finished, job.id, status is Status.FINISHED)
                _mark(found.without_arrival, job.id, not has_arrival)
    if steps.shared:
        table.notes.append(f"One quantity serves every step in {counted(steps.shared, 'job')}.")
    if reopened:
        table.notes.append(
            f"{quoted(table.header('completed'))} was taken for a plan in "
            f"{counted(reopened, 'job')} whose status is not finished."
        )
    found.jobs.extend(latest.jobs())
    for ids in (found.finished, found.without_arrival):
        ids.difference_update(table.spoilt_jobs())


def _mark(ids: set[str], job: str, is_among: bool) -> None:
    if is_among:
        ids.add(job)
    else:
        ids.discard(job)


class _Steps:
    """Makes a job's steps from the lists in its row."""

    def __init__(self, source: JobTable, at_every_comma: bool) -> None:
        self._source = source
        self._table = source.table
        self._terms = source.term_readers()
        self._at_every_comma = at_every_comma
        self.shared = 0
        self.readers = _list_readers(source, at_every_comma)
        self.readers |= {name: partial(self._read_terms, name) for name in self._terms}
        if "ordered" in self._table.columns:
            self.readers["ordered"] = or_none(lambda cell: cell)

    def make(self, row: Row, fields: dict[str, Any]) -> None:
        """Puts `steps` in place of the lists among `fields`."""
        functions, quantities = fields.pop("functions", ()), fields.pop("quantities", None)
        terms = {name: fields.pop(name) for name in self._terms if name in fields}
        if "ordered" in fields:
            fields["quantity"] = self._ordered(row, fields.pop("ordered"), bool(quantities))
        if not functions:
            if "product" not in fields:
                column = "functions" if "functions" in self._table.columns else "product"
                self._refuse(row, column, f"a job needs {_STEP_COUNT}, or a product; fill it in")
            if quantities and len(quantities) == 1:
                fields.setdefault("quantity", quantities[0])
            return
        if quantities is None:
            ordered = (
                fields.get("quantity") if "product" in fields else fields.pop("quantity", None)
            )
            if ordered is None and not terms.keys() & DURATIONS.keys():
                self._refuse(row, "quantities", "empty; fill in a number for each step")
            quantities = [1.0 if ordered is None else ordered] * len(functions)
        if len(functions) != len(quantities):
            if len(quantities) != 1 or not _may_be_of_whole_order(self._table):
                self._refuse(row, "quantities", _mismatch(len(functions), len(quantities)))
            quantities, self.shared = quantities * len(functions), self.shared + 1
        fields["steps"] = [
            {"function": function, "quantity": quantity}
            for function, quantity in zip(functions, quantities, strict=True)
        ]
        if terms:
            self._add_terms(row, fields["steps"], terms)

    def _ordered(self, row: Row, cell: object, has_steps: bool) -> float | None:
        """The size of the order, which a job with quantities of its own can do without."""
        if has_steps:
            read = self._source.lenient("ordered", self._source.read_lone_number)
            return cast("float | None", read(cell))
        try:
            return read_quantity(cell, self._source.marks["ordered"])
        except ValueError as error:
            self._refuse(row, "ordered", str(error))

    def _read_terms(self, name: str, cell: object) -> list[object] | None:
        def split(cell: object) -> Sequence[object]:
            if name == "family" and isinstance(cell, str):
                return split_names(cell, may_be_empty=True)
            return split_numbers(cell, at_every_comma=self._at_every_comma)

        items = (split if name in DURATIONS else self._source.lenient(name, split))(cell)
        return list(map(self._terms[name], items)) if items else None

    def _add_terms(
        self, row: Row, steps: list[dict[str, Any]], terms: dict[str, list[Any]]
    ) -> None:
        for name, items in list(terms.items()):
            if name == "family" and len(items) == 1:
                terms[name] = items * len(steps)
            elif len(items) != len(steps):
                why = f"{counted(len(steps), 'step')} need a value each, like <10, -, 5>"
                if name in DURATIONS and len(items) > 1:
                    self._refuse(row, name, why)
                self._source.leave_out(name, self._table.cell(row, name), why)
                del terms[name]
        for number, step in enumerate(steps):
            own = {
                name: items[number] for name, items in terms.items() if items[number] is not None
            }
            step |= step_terms(own, step["quantity"], of_one_unit=False)

    def _refuse(self, row: Row, name: str, cause: str) -> NoReturn:
        self._table.complain(row, name, cause)
        raise BadRowError


def _may_be_of_whole_order(table: Table) -> bool:
    """A column such as "Quantity" may give the size of the order, which each step then makes."""
    return bare_key(table.header("quantities")) not in _LISTS_OF_QUANTITIES


def _mismatch(functions: int, quantities: int) -> str:
    return (
        f"{counted(functions, 'function')} but {quantities} "
        f"quantit{'y' if quantities == 1 else 'ies'}; give one for each, like <80, 1>"
    )


def _list_readers(source: JobTable, at_every_comma: bool) -> dict[str, Reader]:
    mark = source.marks["quantities"]

    @lru_cache(maxsize=10_000)
    def route(names: str | tuple[str, ...]) -> list[str]:
        items = split_names(names if isinstance(names, str) else list(names))
        if len(items) > limits.STEPS_IN_JOB:
            raise ValueError(f"a job needs {_STEP_COUNT}")
        return [source.function(name) for name in items]

    def functions(cell: object) -> list[str]:
        if not isinstance(cell, list):
            return [] if cell == "" else route(read_name(cell))
        if dict in map(type, cell):
            raise ValueError('the list holds objects, and not names; put them under "steps"')
        is_text = set(map(type, cell)) == {str}
        return route(tuple(cell if is_text else map(read_name, cell)))

    def quantities(cell: object) -> list[float] | None:
        if cell == "":
            return None
        if isinstance(cell, str) and (plain := _PLAIN_LISTS[mark].fullmatch(cell)):
            return [*map(float, (plain[1] or plain[2]).split(", "))]
        items = split_numbers(cell, at_every_comma=at_every_comma)
        read: list[float] = []
        try:
            for item in items:
                read.append(read_quantity(item, mark))
        except ValueError as error:
            step = f"step {len(read) + 1} has {quoted(items[len(read)])}: " * (len(items) > 1)
            raise ValueError(f"{step}{error}") from None
        return read

    return {"functions": functions, "quantities": quantities}


class _LatestRevisions:
    """One job for each id."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._latest: dict[str, tuple[int, Job]] = {}
        self._repeats = 0
        self._replaced = 0

    def add(self, row: Row, job: Job) -> bool:
        """Whether it is now the one that stands."""
        earlier_row, earlier = self._latest.setdefault(job.id, (row.number, job))
        if earlier is job:
            return True
        if earlier == job:
            self._repeats += 1
        elif earlier.revision == job.revision:
            cause = (
                f"{self._table.grid.row_word} {earlier_row} has another job with this id; "
                "give each its own id, or the later one a higher revision"
            )
            self._table.complain(row, "id", cause)
        else:
            self._replaced += 1
            if job.revision > earlier.revision:
                self._latest[job.id] = row.number, job
                return True
        return False

    def jobs(self) -> list[Job]:
        if self._repeats:
            self._table.notes.append(f"Left out {counted(self._repeats, 'exact repeat')} of a job.")
        if self._replaced:
            self._table.notes.append(
                f"Left out {counted(self._replaced, 'revision')} that a higher one replaces."
            )
        spoilt = self._table.spoilt_jobs()
        return [job for _, job in self._latest.values() if job.id not in spoilt]
