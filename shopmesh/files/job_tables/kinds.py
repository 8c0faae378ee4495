"""Tells an order book, whose rows are planned steps, from a log, whose rows are reports of work."""

from shopmesh.files.job_tables.durations import DURATIONS
from shopmesh.files.job_tables.header_words import concepts
from shopmesh.files.job_tables.matching import Matcher
from shopmesh.files.job_tables.samples import step_number
from shopmesh.files.job_tables.statuses import Status, status_of
from shopmesh.files.problems import column_flag, listed, quoted
from shopmesh.files.values.cells import has_no_value


def settle_kind(matcher: Matcher, *, needs_arrival: bool) -> bool:
    """Whether the table is an order book. If so, its columns get the meanings they have there."""
    table, columns = matcher.table, matcher.table.columns
    if _times_are_plans(matcher):
        _drop_times(matcher, needs_arrival)
    timed = {f for f in ("start", "end") if f in columns and matcher.sample.values(columns[f])}
    has_plan = columns.keys() & {"status", "step_status", "ordered", "due"}
    is_book = bool(
        not timed
        or columns.keys() & {*DURATIONS, "unit_quantity"}
        or (timed == {"start"} and "end" not in columns and has_plan)
        or (table.join and table.join.is_by_product)
    )
    if is_book:
        _settle_quantities(matcher, is_timed=bool(timed))
    return is_book


def says_made(header: str) -> bool:
    """Whether a header of quantities says that they are made already."""
    return bool(concepts(header) & {"done", "actual"})


def _times_are_plans(matcher: Matcher) -> bool:
    """Whether `Start` and `End` are a schedule: they are filled in for work that is not done."""
    table, columns, jobs = matcher.table, matcher.table.columns, matcher.sample.jobs
    fields = [field for field in ("start", "end") if field in columns]
    if not fields or not all(map(matcher.guessed, fields)) or "worker" in columns:
        return False
    if any(concepts(table.header(field)) & {"actual", "done", "closed"} for field in fields):
        return False
    if columns.keys() & {"step_status", "lifecycle"}:
        return False
    if fields == ["start"]:
        # With a status, each row says for itself whether it has begun.
        return "status" not in columns and bool(columns.keys() & {"ordered", "due", *DURATIONS})
    ended = [rows for rows in jobs if not any(has_no_value(table.cell(r, "end")) for r in rows)]
    if not columns.keys() & {"ordered", *DURATIONS}:
        return False
    if "quantity" in columns and says_made(table.header("quantity")):
        idle = [
            rows for rows in ended if all(step_number(table.cell(r, "quantity")) == 0 for r in rows)
        ]
        return len(ended) == len(jobs) and (
            2 * len(idle) > len(jobs) or (bool(idle) and "status" in columns)
        )
    unfinished = (Status.WAITING, Status.OPEN, Status.STARTED)
    is_any_open = any(status_of(str(table.cell(rows[0], "status"))) in unfinished for rows in jobs)
    return is_any_open and len(ended) == len(jobs)


def _drop_times(matcher: Matcher, needs_arrival: bool) -> None:
    table, columns = matcher.table, matcher.table.columns
    headers = {field: table.header(field) for field in ("start", "end") if field in columns}
    flags = " ".join(column_flag(field, header) for field, header in headers.items())
    table.notes.append(
        f"The times in {listed(headers.values())} were taken for a plan, since nothing shows that "
        f"the work was done. If they are actual, give {flags}."
    )
    first, *_ = [columns.pop(field) for field in headers]
    if needs_arrival and "arrival" not in columns:
        columns["arrival"] = first


def _settle_quantities(matcher: Matcher, *, is_timed: bool) -> None:
    """Makes `ordered` the units to make, and `quantity` those made."""
    table, columns = matcher.table, matcher.table.columns
    if "quantity" not in columns:
        return
    header = table.header("quantity")
    if "ordered" not in columns:
        if not says_made(header) or not (is_timed or columns.keys() & DURATIONS.keys()):
            columns["ordered"] = columns.pop("quantity")
            if says_made(header):
                table.notes.append(
                    f"No column gives the quantity to make, so {quoted(header)} stands for it. "
                    "If another does, give --column ordered=HEADER."
                )
    elif matcher.guessed("quantity") and not says_made(header) and not is_timed:
        # A plain quantity beside the order's is the step's own.
        own = columns.pop("quantity")
        if matcher.guessed("ordered"):
            for row in table.rows:
                if has_no_value(row.cells[own]):
                    row.cells[own] = table.cell(row, "ordered")
            columns["ordered"] = own
