"""Reads a table with one row for each job."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

from messages import Job, Step, limits
from shopmesh.files.job_tables.fields import JobTable, Reader, read_quantity
from shopmesh.files.options import DecimalMark
from shopmesh.files.problems import counted
from shopmesh.files.progress import tracked
from shopmesh.files.tables.table import BadRowError, Table
from shopmesh.files.values.cells import Row
from shopmesh.files.values.lists import split_names, split_numbers

_BARE_COMMA = re.compile(r",\S")
_THOUSANDS = re.compile(r"0\d\d")


def commas_separate(table: Table, mark: DecimalMark | None) -> bool:
    """Whether `<80,1>` is two quantities in this file, as it is if a row needs it to be."""
    if mark == "comma":
        return False
    for row, cell in table.column("quantities"):
        if isinstance(cell, str) and _BARE_COMMA.search(cell):
            with suppress(ValueError):
                items = split_numbers(cell, at_every_comma=True)
                fits = len(items) == len(split_names(table.cell(row, "functions")))
                if fits and not any(_THOUSANDS.fullmatch(str(item)) for item in items):
                    return True
    return False


def listed_quantities(table: Table, at_every_comma: bool) -> Iterator[tuple[Row, object]]:
    """The items of the lists that might show a decimal mark."""
    for row, cell in table.column("quantities"):
        if not isinstance(cell, str) or "." in cell or _BARE_COMMA.search(cell):
            with suppress(ValueError):
                for item in split_numbers(cell, at_every_comma=at_every_comma):
                    yield row, item


def read_job_rows(source: JobTable, at_every_comma: bool) -> list[Job]:
    table = source.table
    readers = source.job_readers() | _list_readers(source, at_every_comma)
    # Steps cannot change, so jobs share equal ones; that saves much of a long file's memory.
    step = lru_cache(maxsize=100_000)(Step)
    found = _LatestRevisions(table)
    for row in tracked(table.rows, "reading jobs", source.progress):
        with suppress(BadRowError):
            fields = table.read(row, readers)
            functions, quantities = fields.pop("functions"), fields.pop("quantities")
            if len(functions) != len(quantities):
                cause = (
                    f"{counted(len(functions), 'function')} but {len(quantities)} "
                    f"quantit{'y' if len(quantities) == 1 else 'ies'}; give one for each, "
                    "like <80, 1>"
                )
                table.complain(row, "quantities", cause)
                continue
            fields["steps"] = [
                step(function=function, quantity=quantity)
                for function, quantity in zip(functions, quantities, strict=True)
            ]
            if fields.get("completed") and fields.get("arrival"):
                fields["completed"] = source.not_before(
                    row, "completed", fields["completed"], fields["arrival"]
                )
            found.add(row, source.make_job(row, fields))
    return found.jobs()


def _list_readers(source: JobTable, at_every_comma: bool) -> dict[str, Reader]:
    mark = source.marks["quantities"]

    def functions(cell: object) -> list[str]:
        names = split_names(cell)
        if not 0 < len(names) <= limits.STEPS_IN_JOB:
            raise ValueError(f"a job needs between 1 and {limits.STEPS_IN_JOB:,} steps")
        return [source.function(name) for name in names]

    remembered = lru_cache(maxsize=10_000)(functions)
    return {
        "functions": lambda cell: remembered(cell) if isinstance(cell, str) else functions(cell),
        "quantities": lambda cell: [
            read_quantity(item, mark) for item in split_numbers(cell, at_every_comma=at_every_comma)
        ],
    }


class _LatestRevisions:
    """One job for each id."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._latest: dict[str, tuple[Row, Job]] = {}
        self._repeats = 0
        self._replaced = 0

    def add(self, row: Row, job: Job) -> None:
        earlier_row, earlier = self._latest.setdefault(job.id, (row, job))
        if earlier is job:
            return
        if earlier == job:
            self._repeats += 1
        elif earlier.revision == job.revision:
            cause = (
                f"{self._table.place(earlier_row)} has another job with this id; "
                "give each its own id, or the later one a higher revision"
            )
            self._table.complain(row, "id", cause)
        else:
            self._replaced += 1
            if job.revision > earlier.revision:
                self._latest[job.id] = row, job

    def jobs(self) -> list[Job]:
        if self._repeats:
            self._table.notes.append(f"Left out {counted(self._repeats, 'exact repeat')} of a job.")
        if self._replaced:
            self._table.notes.append(
                f"Left out {counted(self._replaced, 'revision')} that a higher one replaces."
            )
        return [job for _, job in self._latest.values()]
