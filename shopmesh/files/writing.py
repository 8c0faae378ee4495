"""Writes tables that a spreadsheet opens safely, and that read back unchanged."""

import csv
import gzip
import io
import os
from collections.abc import Container, Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path

from pydantic_core import to_json

from messages import Job, Step
from messages.errors import InputError
from messages.fields import rfc3339
from shopmesh.files.formats.source import JSON_LINES, ending
from shopmesh.files.values.cells import guard
from shopmesh.files.values.lists import join, quote
from shopmesh.files.values.numbers import write_number

_NOT_WRITTEN = (".xls", ".xlsb", ".xlsm", ".ods", ".numbers", ".xes", ".xml", ".parquet", ".pdf")
_ALWAYS_WRITTEN = ("id", "arrival", "due", "functions", "quantities")
# The fields of a job, with the id and times first.
_DEFAULTS = dict.fromkeys(("id", "arrival", "due", "steps")) | {
    name: field.default for name, field in Job.model_fields.items()
}
_STEP_LISTS = [name for name in Step.model_fields if name not in ("function", "quantity")]
_WRITTEN_IF_USED = [
    name for name in (*_STEP_LISTS, *_DEFAULTS, "status") if name not in (*_ALWAYS_WRITTEN, "steps")
]


def check_writable(path: Path | str) -> None:
    """Refuses a path at once, so that no long run is lost to it."""
    path = Path(path)
    if ending(path.name) in _NOT_WRITTEN:
        raise InputError(f"{path}: that format is not written; end the name with .csv or .xlsx")
    if path.is_dir():
        raise InputError(f"{path} is a folder; give the name of a file")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}; make it first")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{path}: there is no permission to write here; choose another place")


def write_table(path: Path | str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """The name's ending chooses .xlsx, .tsv, .json or .jsonl; any other gives CSV."""
    check_writable(path)
    save(path, table_bytes(ending(str(path)), headers, rows))


def write_jobs(path: Path | str, jobs: Iterable[Job], finished: Container[str] = ()) -> None:
    """As JSON in the contract's form, or as a table with one row for each job.

    The jobs whose ids are `finished` get a status, so that they read back so with no time.
    """
    check_writable(path)
    form = ending(str(path))
    if form == ".json" or form in JSON_LINES:
        save(path, b"".join(_json(form, (_job_fields(j) | _status(j, finished) for j in jobs))))
        return
    records = [_job_cells(job) | _status(job, finished) for job in jobs]
    used = [name for name in _WRITTEN_IF_USED if any(name in record for record in records)]
    headers = [*_ALWAYS_WRITTEN, *used]
    write_table(path, headers, ([record.get(name) for name in headers] for record in records))


def jobs_as_json(jobs: Iterable[Job], form: str = ".json") -> Iterator[bytes]:
    """A line at a time, so that a long list is not held twice."""
    return _json(form, map(_job_fields, jobs))


def table_bytes(form: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """The content of a file with the ending `form`."""
    if form == ".json" or form in JSON_LINES:
        return b"".join(_json(form, (dict(zip(headers, row, strict=True)) for row in rows)))
    if form == ".xlsx":
        from shopmesh.files.formats.workbook_writer import workbook_bytes

        return workbook_bytes(headers, [[_one_value(cell) for cell in row] for row in rows])
    text = io.StringIO()
    table = csv.writer(text, delimiter="\t" if form == ".tsv" else ",")
    table.writerow(map(guard, headers))
    table.writerows([guard(_text(cell)) for cell in row] for row in rows)
    content = text.getvalue()
    # Excel takes UTF-8 with no byte-order mark for a legacy code page. ASCII is safe without one.
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def save(path: Path | str, content: bytes) -> None:
    """The content is whole before the file is opened, so an error spoils no older file."""
    is_packed = str(path).lower().endswith(".gz")
    Path(path).write_bytes(gzip.compress(content, mtime=0) if is_packed else content)


def _json(form: str, records: Iterable[object]) -> Iterator[bytes]:
    lines = (to_json(record, inf_nan_mode="null") for record in records)
    if form in JSON_LINES:
        yield from (line + b"\n" for line in lines)
    else:
        yield b"[\n" + next(lines, b"")
        yield from (b",\n" + line for line in lines)
        yield b"\n]\n"


def _job_fields(job: Job) -> dict[str, object]:
    """Those that differ from their defaults."""
    values = vars(job)
    return {name: values[name] for name, default in _DEFAULTS.items() if values[name] != default}


def _status(job: Job, finished: Container[str]) -> dict[str, object]:
    return {"status": "finished"} if job.id in finished else {}


def _job_cells(job: Job) -> dict[str, object]:
    cells = _job_fields(job)
    if job.steps:
        cells["functions"] = [step.function for step in job.steps]
        cells["quantities"] = [step.quantity for step in job.steps]
    for name in _STEP_LISTS:
        values = [vars(step)[name] for step in job.steps]
        if values.count(None) < len(values):
            # A family may well be called "-".
            none = "" if name == "family" else "-"
            cells[name] = [none if value is None else value for value in values]
    for name in cells.keys() & {"attributes", "steps_by_shop"}:
        cells[name] = to_json(cells[name]).decode()
    return cells


def _one_value(cell: object) -> object:
    return _text(cell) if isinstance(cell, list | tuple | dict) else cell


def _text(cell: object) -> str:
    match cell:
        case None:
            return ""
        case bool():
            return "true" if cell else "false"
        case float():
            return write_number(cell)
        case datetime():
            return rfc3339(cell)
        case list() | tuple():
            return join(quote(_text(item)) for item in cell)
        case dict():
            return join(f"{quote(name, ':=')}: {_text(value)}" for name, value in cell.items())
    return str(cell)
