"""Reads a table with one row for each job."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

from messages import Job, limits
from shopmesh.files.job_tables.fields import JobTable, read_quantity
from shopmesh.files.options import DecimalMark
from shopmesh.files.problems import quoted
from shopmesh.files.tables.headers import bare_key
from shopmesh.files.tables.table import BadRowError, Reader, Table
from shopmesh.files.values.cells import Row, read_id, read_name
from shopmesh.files.values.lists import split_names, split_numbers
from shopmesh.files.values.numbers import possible_marks
from shopmesh.text import counted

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


def listed_quantities(table: Table, at_every_comma: bool) -> Iterator[tuple[Row, object]]:
    """The items of the lists that might show a decimal mark."""
    for row, cell in table.column("quantities"):
        if isinstance(cell, list):
            if str in map(type, cell):
                yield from ((row, item) for item in cell)
        elif isinstance(cell, str) and ("." in cell or _BARE_COMMA.search(cell)):
            with suppress(ValueError):
                for item in split_numbers(cell, at_every_comma=at_every_comma):
                    yield row, item


def read_job_rows(source: JobTable, at_every_comma: bool) -> list[Job]:
    table = source.table
    readers = {"id": read_id} | _list_readers(source, at_every_comma) | source.job_readers()
    shared = 0
    found = _LatestRevisions(table)
    for row, values in table.take_rows(readers, "reading jobs", source.progress):
        fields = {name: v for name, v in zip(readers, values, strict=True) if v is not None}
        functions, quantities = fields.pop("functions"), fields.pop("quantities")
        if len(functions) != len(quantities):
            if len(quantities) != 1 or not _may_be_of_whole_order(table):
                table.complain(row, "quantities", _mismatch(len(functions), len(quantities)))
                continue
            quantities, shared = quantities * len(functions), shared + 1
        fields["steps"] = [
            {"function": function, "quantity": quantity}
            for function, quantity in zip(functions, quantities, strict=True)
        ]
        try:
            if "completed" in fields and "arrival" in fields:
                times = fields["completed"], fields["arrival"]
                fields["completed"] = source.not_before(row, "completed", *times)
            found.add(row, source.make_job(row, fields))
        except BadRowError:
            continue
    if shared:
        table.notes.append(f"One quantity serves every step in {counted(shared, 'job')}.")
    return found.jobs()


def _may_be_of_whole_order(table: Table) -> bool:
    """A column headed "Quantity" may give the size of the order, which each step then makes."""
    return bare_key(table.header("quantities")) in ("quantity", "qty", "units")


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
        if not 0 < len(items) <= limits.STEPS_IN_JOB:
            raise ValueError(f"a job needs between 1 and {limits.STEPS_IN_JOB:,} steps")
        return [source.function(name) for name in items]

    def functions(cell: object) -> list[str]:
        if not isinstance(cell, list):
            return route(read_name(cell))
        is_text = set(map(type, cell)) == {str}
        return route(tuple(cell if is_text else map(read_name, cell)))

    def quantities(cell: object) -> list[float]:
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

    def add(self, row: Row, job: Job) -> None:
        earlier_row, earlier = self._latest.setdefault(job.id, (row.number, job))
        if earlier is job:
            return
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

    def jobs(self) -> list[Job]:
        if self._repeats:
            self._table.notes.append(f"Left out {counted(self._repeats, 'exact repeat')} of a job.")
        if self._replaced:
            self._table.notes.append(
                f"Left out {counted(self._replaced, 'revision')} that a higher one replaces."
            )
        spoilt = self._table.spoilt_jobs()
        return [job for _, job in self._latest.values() if job.id not in spoilt]
