"""Stops at an order book whose rows would give wrong routes, and asks."""

import re
from collections import defaultdict
from itertools import groupby, pairwise

from shopmesh.files.job_tables.header_words import UNKNOWN, concepts
from shopmesh.files.job_tables.matching import Matcher
from shopmesh.files.job_tables.samples import step_number
from shopmesh.files.problems import UnreadableError, column_flag, quoted
from shopmesh.files.tables.headers import key
from shopmesh.files.tables.table import Table
from shopmesh.files.values.cells import Row

_OF_ASSEMBLIES = re.compile("seq|level|lvl|^sub|folge|baugruppe")
_OF_A_JOIN = re.compile("material|mtl|component|employee|labou?r")
_ENOUGH = 3  # fewer jobs or names fall into a pattern by chance
_NUMBERS_OR_NOT = (
    "Export the steps' numbers too, and give --column step=HEADER; to take the rows as they "
    "stand, give --column step="
)


def question_routes(matcher: Matcher) -> None:
    table = matcher.table
    if "step" in table.columns:
        if matcher.lacks("assembly"):
            _question_assemblies(matcher)
    elif matcher.lacks("step") and not (table.made_headers or "start" in table.columns):
        _question_sorting(matcher)
        _question_join(matcher)


def _question_sorting(matcher: Matcher) -> None:
    """In a list that is sorted by work centre, every route would be alphabetical."""
    table = matcher.table
    for name in ("activity", "machine"):
        if name not in table.columns:
            continue
        index = table.columns[name]
        runs = [text for text, _ in groupby(key(str(row.cells[index])) for row in table.rows)]
        # Systems differ on where digits and signs sort, so a few names may be out of place.
        rising = sum(one < other for one, other in pairwise(runs))
        is_sorted = len(set(runs)) == len(runs) >= _ENOUGH and rising >= 0.9 * (len(runs) - 1)
        routes = ({str(row.cells[index]) for row in rows} for rows in matcher.sample.long_jobs)
        if is_sorted and sum(len(route) > 1 for route in routes) >= _ENOUGH:
            raise UnreadableError(
                f"the rows are sorted by {quoted(table.header(name))} and no column numbers the "
                f"steps, so every route would be in alphabetical order. {_NUMBERS_OR_NOT}"
            )


def _question_join(matcher: Matcher) -> None:
    """With no numbers, a step on one row for each of its materials would count as several."""
    table = matcher.table
    used = list(table.columns.values())
    twins = [
        [(a, b) for a, b in pairwise(rows) if all(a.cells[i] == b.cells[i] for i in used)]
        for rows in matcher.sample.long_jobs
    ]
    for index in matcher.free():
        jobs = sum(any(a.cells[index] != b.cells[index] for a, b in pairs) for pairs in twins)
        if jobs >= _ENOUGH and _OF_A_JOIN.search(key(table.headers[index])):
            raise UnreadableError(
                f"a step stands on a row for each {quoted(table.headers[index])} and no column "
                f"numbers the steps, so it would count several times. {_NUMBERS_OR_NOT}"
            )


def _question_assemblies(matcher: Matcher) -> None:
    """Each sub-assembly numbers its steps anew, so by number alone their routes would be mixed."""
    table, sample = matcher.table, matcher.sample
    for index in matcher.free():
        header, numbers = table.headers[index], list(map(step_number, sample.values(index)))
        is_count = all(number is not None and number % 1 == 0 for number in numbers)
        is_named = _OF_ASSEMBLIES.search(key(header)) and not _OF_A_JOIN.search(key(header))
        is_mostly_top = 2 * numbers.count(0) > len(numbers) and concepts(header) == {UNKNOWN}
        may_be = numbers and is_count and (is_named or is_mostly_top)
        if may_be and (row := _number_used_twice(table, index)):
            raise UnreadableError(
                f"the job {quoted(table.job_of(row))} numbers its steps anew for each "
                f"{quoted(header)}. If that is the sub-assembly, whose higher numbers are made "
                f"first, give {column_flag('assembly', header)}; if not, give --column assembly="
            )


def _number_used_twice(table: Table, index: int) -> Row | None:
    """A row whose step number stands for other work under another value of this column."""
    job, step, activity = (table.columns[name] for name in ("id", "step", "activity"))
    firsts: dict[str, object] = {}
    varying = set()
    for row in table.rows:
        if firsts.setdefault(str(row.cells[job]), row.cells[index]) != row.cells[index]:
            varying.add(str(row.cells[job]))
    seen: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in table.rows:
        if str(row.cells[job]) in varying:
            seen[str(row.cells[job]), str(row.cells[step])].append(row)
    for first, *rest in seen.values():
        for row in rest:
            if all(row.cells[i] != first.cells[i] for i in (index, activity)):
                return row
    return None
