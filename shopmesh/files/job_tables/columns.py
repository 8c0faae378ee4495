"""Tells the shape of a job table from its headers, and finds the column of each field."""

import re
from collections.abc import Mapping

from shopmesh.files.formats.json_rows import STEP_QUANTITIES
from shopmesh.files.job_tables.vocabulary import JOB_ROWS, STEP_ROWS
from shopmesh.files.problems import UnreadableError, listed, nearest, quoted, suggestion
from shopmesh.files.tables.headers import Vocabulary, bare_key, key, match_columns
from shopmesh.files.tables.layout import drop_summaries
from shopmesh.files.tables.table import Table
from shopmesh.files.values.time_spellings import as_number
from shopmesh.text import counted

_SHAPES = (
    "A table has a row for each job (id, arrival, due, functions, quantities) or for each step "
    "(case, activity, machine, start, end, quantity)"
)
# The same field in the other shape, and the words that people use for one.
_OTHER_NAMES = {
    "case": "id",
    "job": "id",
    "function": "activity",
    "resource": "machine",
    "operator": "worker",
    "timestamp": "end",
    "time": "end",
    "deliveryhours": "delivery_hours",
}
_IN_JOB_ROWS = {"quantity": "quantities", "activity": "functions", "end": "completed"}
_IN_STEP_ROWS = {"quantities": "quantity", "completed": "end"}
_CANCELLED = {"cancelled", "canceled", "cancel"}
_LIST = re.compile(r"<[^<>]*>")
_ROWS_SAMPLED = 1_000
# Headers that often stand for the field, and often for something else.
_DOUBTFUL = {
    ("machine", "resource"): "people",
    ("machine", "orgresource"): "people",
    ("revenue", "price"): "the price of one unit",
    ("revenue", "amount"): "a quantity",
}


def find_columns(table: Table, given: Mapping[str, str], *, needs_arrival: bool) -> None:
    """Fills `table.columns`, which has `functions` if a row is a job and else `activity`."""
    given = {_field(name): header for name, header in given.items()}
    lists = _header_of_lists(table, given)
    vocabulary, renamed = (JOB_ROWS, _IN_JOB_ROWS) if lists else (STEP_ROWS, _IN_STEP_ROWS)
    given = {renamed.get(name, name): header for name, header in given.items()}
    for name in given.keys() - vocabulary.keys():
        raise UnreadableError(f"--column {name}: a table with a row for each job has no {name}")
    table.columns = match_columns(
        table.headers, vocabulary, given | ({"functions": lists} if lists else {})
    )
    if STEP_QUANTITIES not in table.headers:
        _drop_namesakes(table, given)
    if lists:
        table.require(["id", "quantities", *["arrival"] * needs_arrival], _SHAPES)
    else:
        if "activity" not in table.columns and _lists_quantities(table):
            table.require(["functions"], _SHAPES)
        is_timed = not needs_arrival or {"arrival", "start", "end"} & table.columns.keys()
        table.require(["id", "activity", *([] if is_timed else ["start"])], _SHAPES)
    drop_summaries(table, "functions" if lists else "activity")
    _drop_cancelled(table)


def note_doubtful_columns(table: Table, given: Mapping[str, str]) -> None:
    for (name, spelling), other in _DOUBTFUL.items():
        header = table.header(name) if name in table.columns else ""
        if bare_key(header) == spelling and key(header) not in map(key, given.values()):
            table.notes.append(
                f"{quoted(header)} was read as the {name}; if it holds {other}, "
                f"give --column {name}= to leave it out."
            )


def note_unused_columns(table: Table) -> None:
    unused = table.unused_headers()
    if not unused:
        return
    table.notes.append(f"Not used: {listed(unused)}.")
    vocabulary: Vocabulary = JOB_ROWS if "functions" in table.columns else STEP_ROWS
    for name, spellings in vocabulary.items():
        if name in table.columns or name == "status":
            continue
        for header in unused:
            bare = bare_key(header)
            is_near = nearest(bare, spellings, cutoff=0.82) or sorted(bare) == sorted(name)
            if bare not in spellings and (is_near or name in header.lower().split()):
                table.notes.append(
                    f"If {quoted(header)} is {name}, give --column {quoted(f'{name}={header}')}."
                )
                break


def _field(name: str) -> str:
    fields = {*JOB_ROWS, *STEP_ROWS}
    field = _OTHER_NAMES.get(key(name), key(name))
    if field not in fields:
        mend = suggestion(name, sorted(fields))
        raise UnreadableError(f"--column: {quoted(name)} is not a field; {mend}")
    return field


def _header_of_lists(table: Table, given: Mapping[str, str]) -> str | None:
    """The header of the column that lists each job's functions, if there is one."""
    if given.get("functions"):
        return given["functions"]
    steps = match_columns(
        table.headers,
        {name: STEP_ROWS[name] for name in ("id", "activity")},
        {name: given[name] for name in ("id", "activity") if name in given},
    )
    if "activity" not in given:
        jobs = match_columns(table.headers, {"functions": JOB_ROWS["functions"]}, {})
        # A log may name each job's routing beside its steps, but has no list of quantities.
        is_log = "activity" in steps and any(
            bare_key(header) in (*STEP_ROWS["start"], *STEP_ROWS["machine"])
            for header in table.headers
        )
        if jobs and (not is_log or _lists_quantities(table)):
            return table.headers[jobs["functions"]]
    if "activity" in steps:
        cells = (row.cells[steps["activity"]] for row in table.rows[:_ROWS_SAMPLED])
        if any(isinstance(cell, list) or _LIST.fullmatch(str(cell)) for cell in cells):
            return table.headers[steps["activity"]]
    return None


def _lists_quantities(table: Table) -> bool:
    return STEP_QUANTITIES in table.headers or "quantities" in map(key, table.headers)


def _drop_namesakes(table: Table, given: Mapping[str, str]) -> None:
    """Sets right the columns that have a field's header, but plainly hold something else."""
    for name in {"profit", "delivery_hours"} - given.keys():
        cells = [cell for _, cell in table.column(name) if cell != ""]
        if cells and not any(":" in str(cell) or "=" in str(cell) for cell in cells):
            table.notes.append(
                f"{quoted(table.header(name))} does not give a value for each shop, "
                "like <north: 12, south: 9.5>, and was left out."
            )
            del table.columns[name]
    if "step" not in given and any(
        cell != "" and as_number(cell) is None for _, cell in table.column("step")
    ):
        table.columns.setdefault("activity", table.columns.pop("step"))
    # With a time for the start, a plain date is the day of that time, not the end.
    if {"start", "end"} <= table.columns.keys() - given.keys() and (
        bare_key(table.header("end")) == "date"
    ):
        del table.columns["end"]


def _drop_cancelled(table: Table) -> None:
    if "status" in table.columns:
        kept = [r for r in table.rows if str(table.cell(r, "status")).lower() not in _CANCELLED]
        if dropped := len(table.rows) - len(kept):
            table.notes.append(f"Left out {counted(dropped, 'row')} whose status is cancelled.")
            table.rows = kept
