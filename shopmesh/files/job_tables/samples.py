"""What a column holds, judged from a sample of its cells and of the table's jobs."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from itertools import islice

from shopmesh.files.tables.table import Table
from shopmesh.files.values.cells import Row, has_no_value, read_yes_or_no
from shopmesh.files.values.numbers import possible_marks, read_number
from shopmesh.files.values.time_spellings import as_number, is_clock, is_time

_ROWS_SAMPLED = 1_000
_JOBS_SAMPLED = 300
_STEP_NUMBER = re.compile(r"(?:(?:op|step)\W{0,2})?(\d{1,6})([a-z]?)", re.IGNORECASE | re.ASCII)


class Sample:
    """Ask about jobs only once the table's column of ids is known."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._values: dict[int, list[object]] = {}

    def values(self, index: int) -> list[object]:
        """Some of the cells that are not empty; none only if the whole column is empty."""
        if index not in self._values:
            rows = self._table.rows
            for part in (rows[:: len(rows) // _ROWS_SAMPLED + 1], rows):
                cells = (row.cells[index] for row in part if not row.fault)
                filled = (cell for cell in cells if not has_no_value(cell))
                self._values[index] = list(islice(filled, _ROWS_SAMPLED))
                if self._values[index]:
                    break
        return self._values[index]

    def holds(self, index: int, test: Callable[[object], object], share: float = 1.0) -> bool:
        """Whether the column has values, and at least this share of them pass the test."""
        values = self.values(index)
        misses = (cell for cell in values if not test(cell))
        allowed = int(len(values) * (1 - share))
        return bool(values) and not list(islice(misses, allowed, allowed + 1))

    @cached_property
    def jobs(self) -> list[list[Row]]:
        """All the rows of the first jobs. A row with no id goes with the row above."""
        index = self._table.columns.get("id")
        if index is None:
            return []
        jobs: dict[str, list[Row]] = {}
        job = ""
        for row in self._table.rows:
            job = str(row.cells[index]) or job
            if (job in jobs or len(jobs) < _JOBS_SAMPLED) and not row.fault:
                jobs.setdefault(job, []).append(row)
        return list(jobs.values())

    @property
    def long_jobs(self) -> list[list[Row]]:
        return [rows for rows in self.jobs if len(rows) > 1]

    def is_of_whole_job(self, index: int) -> bool:
        """Whether some jobs have several rows, and the column never differs within one."""
        return bool(self.long_jobs) and all(
            len({str(row.cells[index]) for row in rows} - {""}) <= 1 for rows in self.long_jobs
        )

    def numbers_steps(self, index: int) -> bool:
        """Whether the column holds numbers that tell most steps of a job apart."""
        if not self.holds(index, lambda cell: step_number(cell) is not None, 0.6):
            return False
        columns = self._table.columns
        work = columns.get("activity", columns.get("machine"))
        numbers = steps = 0
        for rows in self.long_jobs:
            numbers += len({str(row.cells[index]) for row in rows}) - 1
            steps += 1 if work is None else len({str(row.cells[work]) for row in rows}) - 1
        return 2 * numbers > steps or not steps


def step_number(cell: object) -> float | None:
    """10 for `0010` and for `Op 10`. `10A` comes just after it."""
    if (number := as_number(cell)) is not None:
        return None if isinstance(cell, bool) else number
    found = _STEP_NUMBER.fullmatch(str(cell))
    return float(found[1]) + int(found[2] or "0", 36) / 100 if found else None


def read_step_number(cell: object) -> float:
    number = step_number(cell)
    return read_number(cell, "point") if number is None else number


def is_flag(cell: object) -> bool:
    with suppress(ValueError):
        read_yes_or_no(cell)
        return True
    return False


def is_number(cell: object) -> bool:
    if isinstance(cell, str):
        return bool(possible_marks(cell))
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def is_no_time(cell: object) -> bool:
    """Plainly something else, and not just a time that is badly written."""
    return (is_flag(cell) or is_number(cell)) and not is_time(cell)


def is_time_or_clock(cell: object) -> bool:
    return is_time(cell) or is_clock(cell)
