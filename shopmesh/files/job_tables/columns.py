"""Tells the shape of a job table, and finds the column of each field."""

import re
from collections.abc import Collection, Mapping

from shopmesh.files.formats.json_rows import STEP_QUANTITIES
from shopmesh.files.job_tables import vocabulary
from shopmesh.files.job_tables.durations import DURATIONS, STEP_FIELDS
from shopmesh.files.job_tables.header_words import concepts
from shopmesh.files.job_tables.matching import Matcher
from shopmesh.files.job_tables.samples import is_flag
from shopmesh.files.job_tables.step_fields import likely_functions, match_step_fields
from shopmesh.files.job_tables.vocabulary import JOB_ROWS, STEP_ROWS
from shopmesh.files.meanings import MEANINGS
from shopmesh.files.problems import UnreadableError, quoted, shell_word, suggestion
from shopmesh.files.tables.headers import bare_key, find_header, key, match_columns
from shopmesh.files.tables.table import Table

_SHAPES = (
    "A table has a row for each job (id, arrival, due, functions, quantities) or for each step "
    "(id, activity, and its quantity, hours or times)"
)
# The words that people use for a field.
_OTHER_NAMES = {key(field): field for field in [*MEANINGS, *JOB_ROWS]} | {
    "case": "id",
    "job": "id",
    "function": "activity",
    "operation": "activity",
    "sequence": "step",
    "resource": "machine",
    "operator": "worker",
    "timestamp": "end",
    "time": "end",
}
_IN_JOB_ROWS = {
    "quantity": "quantities",
    "activity": "functions",
    "end": "completed",
    "end_date": "completed_date",
}
_IN_STEP_ROWS = {"quantities": "quantity", "completed": "end", "completed_date": "end_date"}
_LIST = re.compile(r"<[^<>]*>")


def given_fields(columns: Mapping[str, str]) -> dict[str, str]:
    """The user's columns, under the fields' own names."""
    for name in columns:
        if key(name) not in _OTHER_NAMES:
            mend = suggestion(name, sorted(MEANINGS))
            raise UnreadableError(f"--column: {quoted(name)} is not a field; {mend}")
    return {_OTHER_NAMES[key(name)]: header for name, header in columns.items()}


def find_columns(
    table: Table, given: Mapping[str, str], functions: Collection[str], *, needs_arrival: bool
) -> Matcher:
    """Fills `table.columns`, which has `activity` if a row is a step and not a whole job.

    `functions` are those that the shops know.
    """
    if not (lists := header_of_lists(table, given)):
        matcher = _start(table, given, _IN_STEP_ROWS, STEP_ROWS)
        match_step_fields(matcher, functions)
        if "activity" in table.columns or not _orders_products(matcher):
            _drop_namesakes(matcher)
            _require_of_steps(matcher, needs_arrival)
            return matcher
    matcher = _start(table, {**given, "functions": lists or ""}, _IN_JOB_ROWS, JOB_ROWS)
    _match_job_fields(matcher)
    if STEP_QUANTITIES not in table.headers:
        _drop_namesakes(matcher)
    has_amounts = not lists or table.columns.keys() & {"ordered", *DURATIONS}
    table.require(["id", *([] if has_amounts else ["quantities"])], _SHAPES)
    if needs_arrival and "arrival" not in table.columns:
        raise _no_arrival(matcher, "arrival")
    return matcher


def header_of_lists(table: Table, given: Mapping[str, str]) -> str | None:
    """The header of the column that lists each job's functions, if there is one."""
    if given.get("functions"):
        return given["functions"]
    table.columns = {}
    matcher = Matcher(table, {})
    if given.get("activity"):
        table.columns["activity"] = find_header(table.headers, "activity", given["activity"])
    else:
        matcher.by_spelling(STEP_ROWS, ["activity"])
        if "functions" not in given:
            matcher.by_spelling(JOB_ROWS, ["functions"])
    found, table.columns = table.columns, {}
    # A log may name each job's routing beside its steps, but has no list of quantities.
    is_log = "activity" in found and any(
        bare_key(header) in (*STEP_ROWS["start"], *STEP_ROWS["machine"], *STEP_ROWS["step"])
        for header in table.headers
    )
    if "functions" in found and (not is_log or _lists_quantities(table)):
        return table.headers[found["functions"]]
    cells = matcher.sample.values(found["activity"]) if "activity" in found else []
    if any(isinstance(cell, list) or _LIST.fullmatch(str(cell)) for cell in cells):
        return table.headers[found["activity"]]
    return None


def _start(
    table: Table, given: Mapping[str, str], renamed: Mapping[str, str], fields: Collection[str]
) -> Matcher:
    """A matcher that has the user's columns. A field goes by its name in either shape."""
    given = {
        renamed[name] if name in renamed and not given.get(renamed[name]) else name: header
        for name, header in sorted(given.items(), key=lambda pair: bool(pair[1]))
    }
    for name, header in given.items():
        if header and name.removesuffix("_date") not in fields:
            shape = "job" if fields is JOB_ROWS else "step"
            raise UnreadableError(
                f"--column {name}: a table with a row for each {shape} has no {name}"
            )
    table.columns = match_columns(table.headers, {}, given)
    return Matcher(table, given)


def _match_job_fields(matcher: Matcher) -> None:
    table, columns = matcher.table, matcher.table.columns
    if "functions" not in columns and "quantities" in columns:
        columns["ordered"] = columns.pop("quantities")
    left_out = {"quantities"} if "functions" not in columns else set()
    if not _is_own_form(table):
        left_out |= {"priority", "cost"}
    if STEP_QUANTITIES in table.headers:
        # A key of the job itself says nothing of its steps.
        left_out |= {name for name in STEP_FIELDS if f"steps.{name}" not in table.headers}
    matcher.by_spelling(JOB_ROWS, [field for field in JOB_ROWS if field not in left_out])
    rules = vocabulary.RULES | {"completed": (*vocabulary.ACTUAL["end"], *vocabulary.RULES["end"])}
    matcher.by_words({f: rules[f] for f in ("id", "arrival", "due", "completed", "status")})
    if "quantities" not in columns:
        matcher.by_words({"ordered": rules["ordered"]})
    elif matcher.guessed("ordered") and not ("product" in columns or _is_own_form(table)):
        del columns["ordered"]
    if STEP_QUANTITIES not in table.headers:
        matcher.durations(only_planned="completed" in columns)


def _is_own_form(table: Table) -> bool:
    """Whether the file is in the form that shopmesh writes, so that its words mean ours."""
    headers = set(table.headers)
    return "id" in headers and bool(headers & {"functions", "product", STEP_QUANTITIES})


def _orders_products(matcher: Matcher) -> bool:
    """Whether each row orders a product, and is no step of a job."""
    columns = matcher.table.columns
    return "product" in columns and ("revision" in columns or not matcher.sample.long_jobs)


def _lists_quantities(table: Table) -> bool:
    return STEP_QUANTITIES in table.headers or "quantities" in map(key, table.headers)


def _require_of_steps(matcher: Matcher, needs_arrival: bool) -> None:
    table = matcher.table
    if "activity" not in table.columns and _lists_quantities(table):
        table.require(["functions"], _SHAPES)
    other_ways = ""
    if "activity" not in table.columns:
        ticks = [table.headers[i] for i in matcher.free() if matcher.sample.holds(i, is_flag)]
        example = shell_word(",".join(ticks)) if len(ticks) > 1 else "A,B,C"
        other_ways = likely_functions(matcher)
        if not matcher.sample.long_jobs:
            other_ways += (
                f". If each step has a column, give --step-columns {example}; if the steps stand "
                "in another file, give --with FILE"
            )
    table.require(["id", "activity"], _SHAPES, other_ways)
    if needs_arrival and not table.columns.keys() & {"arrival", "start", "end", "arrival_date"}:
        is_plan = any("due" in concepts(header) for header in table.headers)
        raise _no_arrival(matcher, "arrival" if is_plan else "start or arrival")


def _no_arrival(matcher: Matcher, missing: str) -> UnreadableError:
    table, doubt = matcher.table, ""
    if (index := matcher.passed_over.get("arrival")) is not None:
        doubt = (
            f"{quoted(table.headers[index])} was first taken for the arrival, but holds values "
            f"such as {quoted(matcher.sample.values(index)[0])}. "
        )
    if "start" in missing:
        doubt += "If the rows report work that was done, give --column end=HEADER for its time. "
    return UnreadableError(
        f"no column for {missing} among {table.listed_headers()}. {doubt}Give "
        "--column arrival=HEADER for the date of each order, or --now TIME for one date for all. "
        "A command with no --now can read what `shopmesh jobs FILE --now TIME --out NEW.csv` writes"
    )


def _drop_namesakes(matcher: Matcher) -> None:
    """Leaves out the columns that have a field's header, but plainly hold something else."""
    table = matcher.table
    for name in filter(matcher.guessed, ("profit", "delivery_hours")):
        cells = [cell for _, cell in table.column(name) if cell != ""]
        if cells and not any(":" in str(cell) or "=" in str(cell) for cell in cells):
            table.notes.append(
                f"{quoted(table.header(name))} does not give a value for each shop, "
                "like <north: 12, south: 9.5>, and was left out."
            )
            del table.columns[name]
