"""Finds the columns of a table of steps, where one header can mean several things."""

import re
from collections.abc import Collection
from itertools import pairwise

from shopmesh.files.job_tables import vocabulary
from shopmesh.files.job_tables.durations import DURATIONS
from shopmesh.files.job_tables.header_words import concepts
from shopmesh.files.job_tables.matching import Matcher
from shopmesh.files.job_tables.samples import is_number, step_number
from shopmesh.files.job_tables.statuses import Status, status_of
from shopmesh.files.job_tables.vocabulary import CLOSES, OPENS, RULES, STEP_ROWS, WEAK
from shopmesh.files.problems import column_flag, listed, quoted
from shopmesh.files.tables.headers import bare_key, key

# Taken only when named, or in the file's own form: each means something else in many exports.
_NOT_GUESSED = ("priority", "cost", *DURATIONS)
_LAST_COUNTED_STEP = 99
_PLACES = re.compile("location|department|^dept|^trade|^cell|arbeitsplatz")


def match_step_fields(matcher: Matcher, functions: Collection[str]) -> None:
    table = matcher.table
    matcher.by_spelling(STEP_ROWS, ["id"])
    matcher.by_words({"id": RULES["id"]})
    matcher.by_spelling(WEAK, ["id"])
    matcher.by_words(vocabulary.ACTUAL)
    matcher.by_spelling(STEP_ROWS, ["activity", "machine"])
    matcher.by_words({field: RULES[field] for field in ("activity", "machine")})
    _choose_function(matcher, functions)
    _doubt_numbered_machines(matcher)
    matcher.by_spelling(STEP_ROWS, [field for field in STEP_ROWS if field not in _NOT_GUESSED])
    has_step = "step" in table.columns
    matcher.by_words({field: RULES[field] for field in RULES if field != "activity"})
    if not has_step and "step" in table.columns and _counts_reports(matcher):
        del table.columns["step"]
    # With a time for the start, a plain date is the day of that time, not the end.
    if matcher.guessed("end") and "start" in table.columns and _is_plain_date(matcher):
        del table.columns["end"]
    _tell_quantities_apart(matcher)
    _find_by_values(matcher)
    matcher.durations(only_planned=_is_all_reported(matcher))
    if not _is_all_reported(matcher):
        matcher.whole_duration()
    if matcher.lacks("cost") and "cost" in table.headers and not _is_all_reported(matcher):
        table.columns["cost"] = table.headers.index("cost")
    _take_date_as_arrival(matcher)


def _choose_function(matcher: Matcher, functions: Collection[str]) -> None:
    """Where no column names the operations: a weak header, the work centre, or their numbers."""
    table, columns = matcher.table, matcher.table.columns
    numbered = matcher.passed_over.get("activity")
    codes = [] if numbered is None else matcher.sample.values(numbered)
    if numbered is not None and codes and matcher.lacks("activity"):
        is_known = all(str(code) in functions for code in codes)
        if is_known or not all(map(_may_number_a_step, codes)):
            columns["activity"] = numbered
    matcher.by_spelling(WEAK, ["activity"])
    if "activity" not in columns and "machine" in columns:
        columns["activity"] = columns.pop("machine")
        header = quoted(table.header("activity"))
        table.notes.append(
            f"No column names the operation, so the work centre {header} is the function."
        )
        if likely := likely_functions(matcher):
            table.notes[-1] += f" If one does{likely}, give --column activity=HEADER."
    if numbered is not None and codes and matcher.lacks("activity"):
        columns["activity"] = numbered
        table.notes.append(
            f"{quoted(table.header('activity'))} was read as the function, but holds numbers. If "
            "they only count the steps, give --column activity=HEADER for the operations' names"
            f"{likely_functions(matcher)}."
        )


def likely_functions(matcher: Matcher) -> str:
    """Words that name the unused columns which could tell what a step is, if there are any."""
    headers, sample = matcher.table.headers, matcher.sample

    def is_likely(index: int) -> bool:
        words = concepts(headers[index])
        if words & {"status", "quantity", "date"} or not sample.values(index):
            return False
        is_named = words & {"centre", "step"} and not sample.holds(index, is_number)
        return bool(is_named or _PLACES.search(key(headers[index])))

    names = [headers[index] for index in matcher.free() if is_likely(index)]
    return f", such as {listed(names, 3)}" if names else ""


def _may_number_a_step(cell: object) -> bool:
    number = step_number(cell)
    return number is not None and (number <= _LAST_COUNTED_STEP or number % 5 == 0)


def _doubt_numbered_machines(matcher: Matcher) -> None:
    """In some systems `Machine` is the machine's time, and the work centre stands beside it."""
    table, sample = matcher.table, matcher.sample
    if not matcher.guessed("machine") or not sample.holds(table.columns["machine"], is_number):
        return
    others = [i for i in matcher.free() if bare_key(table.headers[i]) in STEP_ROWS["machine"]]
    if not others:
        return
    index, header = table.columns["machine"], table.header("machine")
    has_unit = any("unit" in key(other) and key(header) in key(other) for other in table.headers)
    if has_unit or not sample.holds(index, lambda cell: (step_number(cell) or 0) % 1 == 0):
        table.columns["machine"], matcher.passed_over["machine"] = others[0], index
    else:
        other = table.headers[others[0]]
        table.notes.append(
            f"{quoted(header)} was read as the machine, but holds numbers. If {quoted(other)} is "
            f"the machine, give {column_flag('machine', other)}."
        )


def _is_all_reported(matcher: Matcher) -> bool:
    """Whether every row has ended, so that its hours may be those that the work took."""
    table = matcher.table
    rows = [row for rows in matcher.sample.jobs for row in rows]
    if "end" not in table.columns or _is_plain_date(matcher):
        return False
    said = {status_of(str(table.cell(r, name))) for r in rows for name in ("status", "step_status")}
    is_any_open = said - {None, Status.FINISHED, Status.CANCELLED}
    return not is_any_open and all(table.cell(row, "end") != "" for row in rows)


def _is_plain_date(matcher: Matcher) -> bool:
    return bare_key(matcher.table.header("end")) == "date"


def _counts_reports(matcher: Matcher) -> bool:
    """Whether the numbers count the rows of a log, where several in a row can be one step."""
    table = matcher.table
    return _is_all_reported(matcher) and any(
        table.cell(one, "activity") == table.cell(other, "activity")
        and table.cell(one, "step") != table.cell(other, "step")
        for rows in matcher.sample.long_jobs
        for one, other in pairwise(rows)
    )


def _tell_quantities_apart(matcher: Matcher) -> None:
    """Beside a column of units made, a plain `Qty` is the number to make."""
    table, columns = matcher.table, matcher.table.columns
    if not (matcher.guessed("quantity") and matcher.lacks("ordered")):
        return
    candidates = [columns["quantity"], *matcher.free()]
    plain = [i for i in candidates if bare_key(table.headers[i]) in ("qty", "quantity", "units")]
    made = [
        index
        for index in candidates
        if any(rule.matches(table.headers[index]) for rule in RULES["quantity"])
        and matcher.suits("quantity", index)
    ]
    if not (plain and made):
        return
    is_log = _is_all_reported(matcher) and matcher.sample.holds(made[0], step_number, 0.5)
    if not is_log:
        columns |= {"ordered": plain[0], "quantity": made[0]}


def _find_by_values(matcher: Matcher) -> None:
    """Starts and completions are known by their words, under any header."""
    table, columns = matcher.table, matcher.table.columns
    if not matcher.lacks("lifecycle") or "start" in columns or "end" not in columns:
        return
    if concepts(table.header("end")) & {"end", "done", "closed"}:
        return
    for index in [*matcher.free(), *([columns["status"]] if matcher.guessed("status") else [])]:
        words = {str(cell).lower() for cell in matcher.sample.values(index)}
        if words & OPENS and words & CLOSES and len(words - OPENS - CLOSES) <= 2:
            if columns.get("status") == index:
                del columns["status"]
            columns["lifecycle"] = index
            return


def _take_date_as_arrival(matcher: Matcher) -> None:
    """One plain date for a whole job, beside what is planned for it, is the order's date."""
    columns, sample = matcher.table.columns, matcher.sample
    if not (matcher.guessed("end") and matcher.lacks("arrival") and _is_plain_date(matcher)):
        return
    is_plan = columns.keys() & {"due", "status", "ordered", *DURATIONS} and "worker" not in columns
    if is_plan and (sample.is_of_whole_job(columns["end"]) or not sample.long_jobs):
        columns["arrival"] = columns.pop("end")
