"""Reads a job file, in any of its forms."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from zoneinfo import ZoneInfo

from messages import ShopProfile
from shopmesh.collector import collector_paused
from shopmesh.files import limits
from shopmesh.files.formats import source
from shopmesh.files.job_tables.checks import oddities
from shopmesh.files.job_tables.columns import given_fields
from shopmesh.files.job_tables.fields import ATTRIBUTE
from shopmesh.files.job_tables.function_names import FunctionNames
from shopmesh.files.job_tables.loading import Loader
from shopmesh.files.job_tables.reading import read_table
from shopmesh.files.options import ReadOptions
from shopmesh.files.problems import FileError, FileProblem, UnreadableError, quoted
from shopmesh.files.records import JobFile, Report
from shopmesh.files.tables.table import Table
from shopmesh.files.values.zones import zone_mend, zone_named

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
    return parse_jobs(
        source.load(Path(path), limits.JOB_FILE_BYTES),
        str(path),
        options,
        shops=shops,
        default_arrival=default_arrival,
    )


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
    table = None
    try:
        zone, given = _zone(options.timezone, shops), given_fields(options.columns)
        with collector_paused() if len(data) > _SHORT_FILE_BYTES else nullcontext():
            table = Loader(options, given, functions.known).load(data, name)
            del data  # A long file's bytes need not be held beside its jobs.
            found = read_table(table, given, options, zone, functions, default_arrival)
    except UnreadableError as error:
        raise _refusal(name, [error.problem], "", table) from None
    problems, is_of_steps = table.sorted_problems(), "activity" in table.columns
    if is_of_steps and not table.made_headers and None in table.spoilt_jobs():
        advice = "Nothing was read. A row with no id could be part of any job, so mend the file."
        raise _refusal(name, problems, advice, table)
    if problems and not (options.skip_bad and found.jobs):
        advice = "Nothing was read. Mend the file, or give --skip-bad to leave out these jobs."
        raise _refusal(name, problems, advice if found.jobs else "", table)
    notes = table.notes + functions.notes(found.jobs) + oddities(found, zone[0])
    row = "event" if table.grid.form == "XES" else table.grid.row_word
    shape = "step" if is_of_steps and not (table.join or table.made_headers) else "job"
    return replace(
        found,
        form=f"{table.grid.form}, one {row} for each {shape}",
        columns=_columns(table),
        headers=_headers(table),
        notes=list(dict.fromkeys(notes)),
        skipped=problems,
    )


def _refusal(name: str, problems: list[FileProblem], advice: str, table: Table | None) -> FileError:
    error = FileError(name, problems, advice)
    if table:
        error.headers, error.columns = _headers(table), _columns(table)
    return error


def _headers(table: Table) -> list[str]:
    return [header for header in table.file_headers or table.headers if header]


def _columns(table: Table) -> dict[str, str]:
    """In the order of the file's columns."""
    fields = sorted(table.columns, key=table.columns.__getitem__)
    return {
        field: table.header(field)
        for field in fields
        if ATTRIBUTE not in field and table.header(field) not in table.made_headers
    }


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
