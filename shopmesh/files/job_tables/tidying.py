"""Puts a job table's rows in order before they are read: continued rows, and statuses."""

from collections.abc import Sequence
from itertools import pairwise

from shopmesh.files.job_tables.matching import Matcher
from shopmesh.files.job_tables.statuses import Status, status_reader, status_text
from shopmesh.files.problems import listed, quoted
from shopmesh.files.tables.table import Table
from shopmesh.files.values.cells import Row, has_no_value
from shopmesh.text import counted

_OF_THE_JOB = ("arrival", "due", "revenue", "product", "arrival_date", "due_date")


def fill_continued_rows(table: Table) -> None:
    """Where a job's id stands on its first row only, gives it to the rows below."""
    index = table.columns["id"]
    ids = [str(row.cells[index]) for row in table.rows]
    blank = ids.count("")
    if not blank or table.grid.headers is not None or len({*ids, ""}) - 1 < len(ids) - blank:
        return
    own = [table.columns[name] for name in _OF_THE_JOB if name in table.columns]
    headings = set()
    for above, row in pairwise(table.rows):
        if row.cells[index] == "" and all(row.cells[i] in ("", above.cells[i]) for i in own):
            for i in (index, *own):
                row.cells[i] = above.cells[i]
            if table.cell(above, "activity") == "":
                headings.add(id(above))
                row.cells[:] = [
                    b if b != "" else a for a, b in zip(above.cells, row.cells, strict=True)
                ]
    table.rows = [row for row in table.rows if id(row) not in headings or row.fault]
    if filled := blank - sum(row.cells[index] == "" for row in table.rows):
        table.notes.append(f"{counted(filled, 'row')} with no id went with the job above.")


def settle_status_column(table: Table) -> None:
    """A status is the job's if it is one for all its rows, and else each step's own."""
    if "status" not in table.columns:
        return
    index = table.columns["status"]
    jobs: dict[str, list[Row]] = {}
    for row in table.rows:
        jobs.setdefault(str(table.cell(row, "id")), []).append(row)
    if all(
        rows[0].cells[index] != "" and all(row.cells[index] == "" for row in rows[1:])
        for rows in jobs.values()
    ):
        for rows in jobs.values():
            for row in rows:
                row.cells[index] = rows[0].cells[index]
    elif "step_status" not in table.columns and any(
        row.cells[index] != rows[0].cells[index] for rows in jobs.values() for row in rows
    ):
        table.columns["step_status"] = table.columns.pop("status")


def drop_cancelled(matcher: Matcher, finished: Sequence[str]) -> set[str]:
    """Leaves out the cancelled rows, and returns the ids of their jobs."""
    table = matcher.table
    dropped: list[Row] = []
    for name in ("status", "step_status"):
        if name not in table.columns:
            continue
        read, index = status_reader(table.header(name), finished), table.columns[name]
        kept: list[Row] = []
        for row in table.rows:
            is_cancelled = read(row.cells[index]) is Status.CANCELLED and not row.fault
            (dropped if is_cancelled else kept).append(row)
        table.rows = kept
        words = dict.fromkeys(status_text(cell) for _, cell in table.varied(name))
        if unknown := [word for word in words if not has_no_value(word) and not read(word)]:
            table.notes.append(
                f"{quoted(table.header(name))} holds statuses that are not known: "
                f"{listed(unknown)}. For any that means finished, give --finished STATUS."
            )
    if dropped:
        table.notes.append(f"Left out {counted(len(dropped), 'row')} whose status is cancelled.")
    return {job for row in dropped if (job := table.job_of(row))}
