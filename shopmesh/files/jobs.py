"""Reads a job file, in any of its forms."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from datetime import UTC, datetime, time, tzinfo
from pathlib import Path
from zoneinfo import ZoneInfo

from messages import Job, ShopProfile
from shopmesh.files import limits
from shopmesh.files.formats import source
from shopmesh.files.formats.choosing import read_grid
from shopmesh.files.job_tables.columns import (
    find_columns,
    note_doubtful_columns,
    note_unused_columns,
)
from shopmesh.files.job_tables.fields import JobTable
from shopmesh.files.job_tables.function_names import FunctionNames
from shopmesh.files.job_tables.job_rows import commas_separate, listed_quantities, read_job_rows
from shopmesh.files.job_tables.log_entries import drop_artificial_events
from shopmesh.files.job_tables.step_log import read_step_log
from shopmesh.files.job_tables.vocabulary import JOB_ROWS, NUMBER_FIELDS, STEP_ROWS, TIME_FIELDS
from shopmesh.files.options import ReadOptions
from shopmesh.files.problems import FileError, UnreadableError, quoted
from shopmesh.files.records import JobFile, Report
from shopmesh.files.tables.conventions import settle_date_order, settle_decimal_marks
from shopmesh.files.tables.layout import find_table, header_score
from shopmesh.files.tables.table import Table
from shopmesh.files.tables.time_columns import join_dates_and_clocks, keep_midnights
from shopmesh.files.values.times import TimeReader
from shopmesh.files.values.zones import zone_mend, zone_named
from shopmesh.text import counted

__all__ = ["FileError", "JobFile", "ReadOptions", "Report", "parse_jobs", "read_jobs"]

_SHORT_FILE_BYTES = limits.MEGABYTE


def read_jobs(
    path: Path | str,
    options: ReadOptions | None = None,
    *,
    shops: Sequence[ShopProfile] = (),
    default_arrival: datetime | None = None,
) -> JobFile:
    """Raises `FileError`, an `InputError`, with all that is wrong with the file.

    `shops` give the time zone, when they agree on one, and the spelling of functions.
    `default_arrival` is the arrival of the jobs that have none.
    """
    data = source.load(Path(path), limits.JOB_FILE_BYTES)
    return parse_jobs(data, str(path), options, shops=shops, default_arrival=default_arrival)


def parse_jobs(
    data: bytes,
    name: str,
    options: ReadOptions | None = None,
    *,
    shops: Sequence[ShopProfile] = (),
    default_arrival: datetime | None = None,
) -> JobFile:
    """As `read_jobs`, from a file's content. `name` is for messages; nothing is opened."""
    options = options or ReadOptions()
    functions = FunctionNames(
        function for shop in shops for machine in shop.machines for function in machine.functions
    )
    notes: list[str] = []
    try:
        zone = _zone(options.timezone, shops)
        score = header_score([JOB_ROWS, STEP_ROWS], options.columns)
        with _collector_paused() if len(data) > _SHORT_FILE_BYTES else nullcontext():
            grid = read_grid(data, name, score, options, notes, functions.known)
            table = find_table(grid, score, notes)
            jobs, reports = _read_table(table, options, zone, functions, default_arrival)
    except UnreadableError as error:
        raise FileError(name, [error.problem]) from None
    problems = table.sorted_problems()
    if problems and not (options.skip_bad and jobs):
        advice = "Nothing was read. Mend the file, or give --skip-bad to leave out these jobs."
        raise FileError(name, problems, advice if jobs else "")
    notes += functions.notes() + _oddities(jobs, zone[0])
    shape = "step" if "activity" in table.columns else "job"
    columns = {field: table.header(field) for field in table.columns}
    form = f"{grid.form}, one {grid.row_word if grid.form != 'XES' else 'event'} for each {shape}"
    return JobFile(jobs, reports, form, columns, list(dict.fromkeys(notes)), problems)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Reading makes millions of objects and no cycles; looking for cycles would double its time."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        # Counts them all as old at no cost, or the next collection would go through each.
        gc.freeze()
        gc.unfreeze()
        if was_running:
            gc.enable()


def _read_table(
    table: Table,
    options: ReadOptions,
    zone: tuple[tzinfo, str],
    functions: FunctionNames,
    default_arrival: datetime | None,
) -> tuple[list[Job], list[Report]]:
    if table.grid.headers is not None and all(row.fault for row in table.rows):
        for row in table.rows:
            table.complain(row, None, row.fault or "")
        return [], []
    find_columns(table, options.columns, needs_arrival=default_arrival is None)
    if "activity" in table.columns:
        drop_artificial_events(table)
    time_fields = [field for field in TIME_FIELDS if field in table.columns]
    sharing_date = join_dates_and_clocks(table, time_fields)
    for field in ("due", "completed"):
        keep_midnights(table, field)
    note_unused_columns(table)
    note_doubtful_columns(table, options.columns)
    times = TimeReader(settle_date_order(table, time_fields, options.dates), *zone)
    at_every_comma = commas_separate(table, options.decimal)
    numbers = {field: table.column(field) for field in NUMBER_FIELDS}
    numbers["quantities"] = listed_quantities(table, at_every_comma)
    marks = settle_decimal_marks(table, numbers, options.decimal)
    job_table = JobTable(table, times, marks, functions, default_arrival, options.progress)
    if "activity" in table.columns:
        jobs, reports = read_step_log(job_table, ends_share_date="end" in sharing_date)
    else:
        jobs, reports = read_job_rows(job_table, at_every_comma), []
    table.notes += times.notes()
    if count := job_table.jobs_without_arrival:
        arrival = f"{default_arrival:%Y-%m-%d %H:%M %Z}"
        table.notes.append(f"The arrival is missing for {counted(count, 'job')}, and is {arrival}.")
    return jobs, reports


def _zone(given: str | None, shops: Sequence[ShopProfile]) -> tuple[tzinfo, str]:
    """The zone of times with no offset, and the words that say where it came from."""
    if given is not None:
        if zone := zone_named(given):
            return zone, ", as --timezone says"
        raise UnreadableError(f"--timezone: {quoted(given)} is not a time zone; {zone_mend(given)}")
    zones = {shop.timezone for shop in shops}
    if len(zones) == 1:
        return ZoneInfo(zones.pop()), ", the shop's zone; --timezone names another"
    reason = ", since the shops are in different zones" if zones else ""
    return UTC, f"{reason}; --timezone names another zone"


def _oddities(jobs: list[Job], zone: tzinfo) -> list[str]:
    """What is allowed, but is more often a mistake."""
    notes = [] if jobs else ["The file holds no jobs."]
    if overdue := [job.id for job in jobs if job.due and job.due < job.arrival]:
        count = counted(len(overdue), "job")
        notes.append(f"Due before arrival: {count}, such as {quoted(overdue[0])}.")
    dues = [job.due for job in jobs if job.due]
    if dues and all(due.astimezone(zone).time() == time.min for due in dues):
        notes.append(
            "Every due time is 00:00, the start of its day. If the end is meant, write the dates "
            "with no time."
        )
    return notes
