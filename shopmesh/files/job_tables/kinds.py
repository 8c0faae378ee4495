"""Tells an order book, whose rows are planned steps, from a log, whose rows are reports of work."""

from shopmesh.files.job_tables.durations import DURATIONS
from shopmesh.files.job_tables.header_words import concepts
from shopmesh.files.job_tables.matching import Matcher
from shopmesh.files.job_tables.samples import step_number
from shopmesh.files.job_tables.statuses import Status, status_of
from shopmesh.files.job_tables.vocabulary import REMAINING
from shopmesh.files.problems import UnreadableError, column_flag, listed, quoted
from shopmesh.files.tables.table import Table
from shopmesh.files.values.cells import has_no_value
from shopmesh.files.values.time_spellings import as_number

_OF_AN_ORDER = ("arrival", "due", "ordered")


def settle_kind(matcher: Matcher, *, needs_arrival: bool) -> bool:
    """Whether the table is an order book. If so, its columns get the meanings they have there."""
    table, columns = matcher.table, matcher.table.columns
    if _times_are_plans(matcher):
        _drop_times(matcher, needs_arrival)
    timed = {f for f in ("start", "end") if f in columns and matcher.sample.values(columns[f])}
    is_book = bool(
        not timed
        or columns.keys() & {*DURATIONS, "unit_quantity", "remaining"}
        or ("end" not in columns and columns.keys() & {"status", "step_status", *_OF_AN_ORDER})
        or (table.join and table.join.is_by_product)
        or _schedules_waiting_steps(matcher)
    )
    if is_book:
        _settle_quantities(matcher, is_timed=bool(timed))
        _settle_remaining(matcher, is_timed=bool(timed))
    return is_book


def says_made(header: str) -> bool:
    """Whether a header of quantities says that they are made already."""
    return bool(concepts(header) & {"done", "actual"})


def _schedules_waiting_steps(matcher: Matcher) -> bool:
    table = matcher.table
    if "worker" in table.columns or _counts_made(table):
        return False
    return any(
        status_of(str(table.cell(row, name))) is Status.WAITING
        and not any(has_no_value(table.cell(row, time)) for time in ("start", "end"))
        for rows in matcher.sample.jobs
        for row in rows
        for name in ("status", "step_status")
    )


def _counts_made(table: Table) -> bool:
    return "quantity" in table.columns and says_made(table.header("quantity"))


def _times_are_plans(matcher: Matcher) -> bool:
    """Whether `Start` and `End` are a schedule: they are filled in for work that is not done."""
    table, columns, jobs = matcher.table, matcher.table.columns, matcher.sample.jobs
    fields = [field for field in ("start", "end") if field in columns]
    if (
        not fields
        or not all(map(matcher.guessed, fields))
        or columns.keys() & {"worker", "step_status", "lifecycle"}
        or any(concepts(table.header(field)) & {"actual", "done", "closed"} for field in fields)
    ):
        return False
    if fields == ["start"]:
        # With a status, each row says for itself whether it has begun.
        return "status" not in columns and bool(columns.keys() & {*_OF_AN_ORDER, *DURATIONS})
    if any(has_no_value(table.cell(row, "end")) for rows in jobs for row in rows):
        return False
    if _counts_made(table) and "ordered" in columns:
        idle = sum(not any(step_number(table.cell(r, "quantity")) for r in rows) for rows in jobs)
        return 2 * idle > len(jobs) or (idle > 0 and bool(columns.keys() & {"status", *DURATIONS}))
    unfinished = (Status.WAITING, Status.OPEN, Status.STARTED)
    is_any_open = any(status_of(str(table.cell(rows[0], "status"))) in unfinished for rows in jobs)
    is_by_day = "start" in columns and matcher.sample.holds(columns["end"], _is_day)
    is_planned = is_by_day or bool(columns.keys() & {"ordered", *DURATIONS})
    return is_any_open and is_planned and not _counts_made(table)


def _is_day(cell: object) -> bool:
    return ":" not in str(cell) and as_number(cell) is None


def _drop_times(matcher: Matcher, needs_arrival: bool) -> None:
    table, columns = matcher.table, matcher.table.columns
    headers = {field: table.header(field) for field in ("start", "end") if field in columns}
    flags = " ".join(column_flag(field, header) for field, header in headers.items())
    table.notes.append(
        f"The times in {listed(headers.values())} were taken for a plan, since nothing shows that "
        f"the work was done. If they are actual, give {flags}."
    )
    dropped = [columns.pop(field) for field in headers]
    matcher.explained.update(dropped)
    matcher.by_spelling({"arrival": ("date",)})
    if needs_arrival and "arrival" not in columns:
        columns["arrival"] = dropped[0]


def _differs_within_steps(matcher: Matcher, index: int) -> bool:
    table = matcher.table
    return "step" in table.columns and any(
        len({(str(table.cell(row, "step")), str(row.cells[index])) for row in rows})
        > len({str(table.cell(row, "step")) for row in rows})
        for rows in matcher.sample.long_jobs
    )


def _settle_remaining(matcher: Matcher, *, is_timed: bool) -> None:
    """The units that are left tell those made, but only beside the whole quantity."""
    table, columns = matcher.table, matcher.table.columns
    if "ordered" not in columns:
        if "remaining" in columns:
            raise UnreadableError(
                f"{quoted(table.header('remaining'))} needs the step's whole quantity beside it; "
                "give --column ordered=HEADER for the units to make"
            )
    elif matcher.lacks("quantity") and not is_timed:
        matcher.by_words({"remaining": REMAINING})
        if matcher.guessed("remaining") and matcher.sample.holds(
            columns["remaining"], lambda cell: step_number(cell) == 0
        ):
            # A column that the system never fills in would finish every job.
            matcher.passed_over["remaining"] = columns.pop("remaining")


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
        # A plain quantity beside the order's is the step's own, or else a material's.
        own = columns.pop("quantity")
        if matcher.guessed("ordered") and not _differs_within_steps(matcher, own):
            for row in table.rows:
                if has_no_value(row.cells[own]):
                    row.cells[own] = table.cell(row, "ordered")
            columns["ordered"] = own
