"""Puts a job table's rows in order before they are read: continued rows, and statuses."""

from collections.abc import Collection, Sequence
from itertools import pairwise

from shopmesh.files.job_tables.durations import DURATIONS
from shopmesh.files.job_tables.header_words import concepts
from shopmesh.files.job_tables.matching import Matcher
from shopmesh.files.job_tables.statuses import Status, status_of, status_reader, status_text
from shopmesh.files.problems import listed, quoted
from shopmesh.files.tables.headers import bare_key
from shopmesh.files.tables.table import Table
from shopmesh.files.values.cells import Row, has_no_value
from shopmesh.files.values.lists import is_listed
from shopmesh.text import counted

_OF_THE_JOB = ("arrival", "due", "revenue", "product", "arrival_date", "due_date")
_OF_A_STEP = ("activity", "machine", "step", "worker", "start", "end", *DURATIONS)


def fill_continued_rows(table: Table) -> bool:
    """Where a job's id stands on its first row only, gives it to the rows below, and says so."""
    index = table.columns["id"]
    ids = [row.cells[index] for row in table.rows]
    blank = ids.count("")
    if not blank or table.grid.headers is not None or len({*map(str, ids)}) - 1 < len(ids) - blank:
        return False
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
    return bool(filled)


def drop_rows_of_no_job(table: Table) -> None:
    """A list of sales lines joined to their jobs has rows for the lines that have no job."""
    ids = table.columns["id"]
    own = [table.columns[name] for name in _OF_A_STEP if name in table.columns]

    def is_empty(row: Row) -> bool:
        return not row.fault and all(row.cells[index] == "" for index in own)

    if empty := [row for row in table.rows if row.cells[ids] == "" and is_empty(row)]:
        table.notes.append(
            f"Left out {counted(len(empty), 'row')} with no job and no step, such as "
            f"{table.place(empty[0])}."
        )
        table.rows = [row for row in table.rows if row.cells[ids] != "" or not is_empty(row)]


def name_steps_by_work_centre(table: Table) -> None:
    """A numbered step whose operation was left empty is still known by its work centre."""
    if not {"machine", "step"} <= table.columns.keys():
        return
    activity, machine, step = (table.columns[name] for name in ("activity", "machine", "step"))
    empty = (row for row in table.rows if row.cells[activity] == "")
    if unnamed := [row for row in empty if "" not in (row.cells[machine], row.cells[step])]:
        for row in unnamed:
            row.cells[activity] = row.cells[machine]
        table.notes.append(
            f"{quoted(table.header('activity'))} is empty in {counted(len(unnamed), 'row')}, such "
            f"as {table.place(unnamed[0])}. There the work centre is the function."
        )


def split_routes_at_slashes(table: Table, functions: Collection[str]) -> None:
    """`Saw/Turn/Pack` is a route. `Pick/Pack` is a name, unless other cells hold such routes."""
    texts = table.texts("functions")
    routes = {text for text in texts if "/" in text and text not in functions}
    is_list = bare_key(table.header("functions")) != "functions" and not any(map(is_listed, texts))
    if not is_list or not any(text.count("/") > 1 for text in routes):
        return
    index, open_ended = table.columns["functions"], 0
    for row in table.rows:
        if isinstance(cell := row.cells[index], str) and cell in routes:
            row.cells[index] = cell.removesuffix("/").split("/")
            open_ended += cell.endswith("/")
    note = f"Slashes separate the steps in {quoted(table.header('functions'))}."
    if 0 < open_ended < len(table.rows):
        note += f" The list ends with one in {counted(open_ended, 'row')}, and may be cut short."
    table.notes.append(note)


def refuse_repeated_orders(table: Table) -> None:
    """Where each row of the file was one job and has become several, no two may share an id."""
    rows_of: dict[tuple[str | None, int], list[Row]] = {}
    for row in table.rows:
        rows_of.setdefault((table.job_of(row), row.number), []).append(row)
    firsts: dict[str | None, list[Row]] = {}
    table.rows = []
    for (job, _), rows in rows_of.items():
        first = firsts.setdefault(job, rows)
        if first is rows or job is None:
            table.rows += rows
        elif [row.cells for row in rows] != [row.cells for row in first]:
            cause = f"{table.place(first[0])} has another job with this id; give each its own"
            table.complain(rows[0], "id", cause)
        else:
            table.notes.append("Exact repeats of a job were left out.")


def settle_status_column(table: Table, *, is_continued: bool) -> None:
    """A status is the job's if it is one for all its rows, and else each step's own.

    `is_continued` says that the file gives what belongs to a job on its first row only.
    """
    if "status" not in table.columns:
        return
    index, ids = table.columns["status"], table.columns["id"]
    said = {str(row.cells[ids]): row.cells[index] for row in table.rows}
    if all(said[str(row.cells[ids])] == row.cells[index] for row in table.rows):
        return
    jobs: dict[str, list[Row]] = {}
    for row in table.rows:
        jobs.setdefault(str(row.cells[ids]), []).append(row)
    # "Done" on first rows alone may well say that only the first steps are done.
    is_of_job = (is_continued and "status" in concepts(table.header("status"))) or any(
        status_of(str(rows[0].cells[index])) in (Status.OPEN, Status.CANCELLED)
        for rows in jobs.values()
    )
    if is_of_job and all(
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
        words = dict.fromkeys(status_text(cell) for _, cell in table.varied(name))
        if any(read(word) is Status.CANCELLED for word in words):
            gone = {text for text in table.texts(name) if read(text) is Status.CANCELLED}
            kept: list[Row] = []
            for row in table.rows:
                is_cancelled = isinstance(cell := row.cells[index], str) and cell in gone
                (dropped if is_cancelled and not row.fault else kept).append(row)
            table.rows = kept
        if unknown := [word for word in words if not has_no_value(word) and not read(word)]:
            table.notes.append(
                f"{quoted(table.header(name))} holds statuses that are not known: "
                f"{listed(unknown)}. For any that means finished, give --finished STATUS."
            )
    if dropped:
        table.notes.append(f"Left out {counted(len(dropped), 'row')} whose status is cancelled.")
    return {job for row in dropped if (job := table.job_of(row))}
