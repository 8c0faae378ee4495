"""Reads the jobs of a table: finds its columns, settles its kind and spellings, reads its rows."""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, tzinfo

from shopmesh.files.job_tables import checks, hints, route_order, tidying
from shopmesh.files.job_tables.columns import find_columns
from shopmesh.files.job_tables.durations import DURATIONS
from shopmesh.files.job_tables.fields import ATTRIBUTE, JobTable
from shopmesh.files.job_tables.function_names import FunctionNames
from shopmesh.files.job_tables.job_rows import commas_separate, listed_numbers, read_job_rows
from shopmesh.files.job_tables.kinds import settle_kind
from shopmesh.files.job_tables.log_entries import drop_artificial_events
from shopmesh.files.job_tables.matching import Matcher
from shopmesh.files.job_tables.step_rows import read_step_rows
from shopmesh.files.job_tables.vocabulary import NUMBER_FIELDS, TIME_FIELDS
from shopmesh.files.options import DateOrder, DecimalMark, ReadOptions
from shopmesh.files.problems import UnreadableError, listed, quoted
from shopmesh.files.records import JobFile
from shopmesh.files.tables.conventions import settle_date_orders, settle_decimal_marks
from shopmesh.files.tables.headers import find_header
from shopmesh.files.tables.layout import drop_summaries
from shopmesh.files.tables.table import Table
from shopmesh.files.tables.time_columns import join_dates_and_clocks, keep_midnights
from shopmesh.files.values.times import TimeReader
from shopmesh.text import counted

_MARK = re.compile("[.,]")


def read_table(
    table: Table,
    given: Mapping[str, str],
    options: ReadOptions,
    zone: tuple[tzinfo, str],
    functions: FunctionNames,
    default_arrival: datetime | None,
) -> JobFile:
    """Its notes and problems are recorded in the table, and are not yet in the result."""
    found = JobFile([], [], "", {}, [], [])
    if table.grid.headers is not None and all(row.fault for row in table.rows):
        for row in table.rows:
            table.complain(row, None, row.fault or "")
        return found
    needs_arrival = default_arrival is None
    matcher = find_columns(table, given, functions.known, needs_arrival=needs_arrival)
    is_of_steps = "activity" in table.columns
    drop_summaries(table, next(f for f in ("activity", "functions", "id") if f in table.columns))
    if is_of_steps:
        is_spread = table.join or table.made_headers
        if is_spread:
            tidying.refuse_repeated_orders(table)
        else:
            tidying.drop_rows_of_no_job(table)
        is_continued = not is_spread and tidying.fill_continued_rows(table)
        tidying.settle_status_column(table, is_continued=is_continued)
        drop_artificial_events(table)
        found = replace(found, is_order_book=settle_kind(matcher, needs_arrival=needs_arrival))
    elif "functions" in table.columns:
        tidying.split_routes_at_slashes(table, functions.known)
    sharing_date = join_dates_and_clocks(table, TIME_FIELDS, matcher.given)
    for field in ("due", "completed", "end"):
        keep_midnights(table, field)
    _keep_attributes(table, options)
    hints.note_unused_columns(matcher, is_order_book=found.is_order_book)
    hints.note_doubtful_columns(matcher)
    if found.is_order_book:
        route_order.question_routes(matcher)
        hints.note_worded_functions(matcher)
        tidying.name_steps_by_work_centre(table)
    numbers = checks.unused_numbers(matcher) if found.is_order_book else []
    cancelled = tidying.drop_cancelled(matcher, options.finished)
    times, orders = TimeReader(*zone), _date_orders(matcher, options.dates)
    at_every_comma = commas_separate(table, options.decimal)
    marks = _decimal_marks(table, at_every_comma, options.decimal)
    source = JobTable(table, times, orders, marks, functions, default_arrival, options)
    if is_of_steps:
        read_step_rows(source, found, ends_share_date="end" in sharing_date)
        table.notes += checks.lone_steps(found)
    else:
        read_job_rows(source, found, at_every_comma)
    if found.is_order_book:
        checks.refuse_book_without_work(found, matcher, numbers)
    found.cancelled.update(cancelled - {job.id for job in found.jobs} - table.spoilt_jobs())
    table.notes += times.notes() + source.notes()
    if found.without_arrival:
        count = counted(len(found.without_arrival), "job")
        table.notes.append(
            f"The arrival is missing for {count}, and is {default_arrival:%Y-%m-%d %H:%M %Z}."
        )
    return found


def _keep_attributes(table: Table, options: ReadOptions) -> None:
    kept = [find_header(table.headers, "", name, "--attribute") for name in options.attributes]
    table.columns |= {f"{ATTRIBUTE}{table.headers[index]}": index for index in kept}
    if kept:
        table.notes.append(f"Kept as attributes: {listed(table.headers[i] for i in kept)}.")


def _date_orders(matcher: Matcher, given: DateOrder | None) -> dict[str, DateOrder]:
    table = matcher.table
    try:
        return settle_date_orders(table, [f for f in TIME_FIELDS if f in table.columns], given)
    except UnreadableError as error:
        if not matcher.guessed("release"):
            raise
        # A release that cannot be read never costs the file.
        table.notes.append(f"{quoted(table.header('release'))} was left out: {error.problem}.")
        del table.columns["release"]
        return _date_orders(matcher, given)


def _decimal_marks(
    table: Table, at_every_comma: bool, given: DecimalMark | None
) -> dict[str, DecimalMark]:
    numbers = {field: table.varied(field, _MARK.search) for field in (*NUMBER_FIELDS, *DURATIONS)}
    if "functions" in table.columns:
        for field in ("quantities", *DURATIONS):
            numbers[field] = listed_numbers(table, field, at_every_comma)
        if "quantities" in table.columns:
            numbers["ordered"] = iter(())
    return settle_decimal_marks(table, numbers, given)
