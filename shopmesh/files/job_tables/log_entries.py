"""Reads the rows of a table of steps into entries, and gathers them by job."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache, partial
from itertools import accumulate
from operator import attrgetter
from typing import Any

from shopmesh.files.job_tables.fields import ATTRIBUTE, JobTable, read_label, read_quantity
from shopmesh.files.job_tables.samples import read_step_number
from shopmesh.files.job_tables.statuses import Status
from shopmesh.files.job_tables.vocabulary import CLOSES, OPENS
from shopmesh.files.options import DecimalMark
from shopmesh.files.problems import listed, quoted
from shopmesh.files.tables.table import BadRowError, Reader, Table
from shopmesh.files.values.cells import Row, or_none, read_id
from shopmesh.files.values.numbers import read_number
from shopmesh.text import counted

NEVER = datetime.max.replace(tzinfo=UTC)

_ARTIFICIAL = {"start", "end", "artificial start", "artificial end", "\u25b6", "\u25a0"}
# Where the rows of a job may differ, the value that stands for the job.
_OF_ALL_ROWS = {"arrival": min, "due": max, "release": max, "priority": max, "completed": max}
_FIRST_STANDS = ("product", "destination", "attributes", "status", ATTRIBUTE)
_READ_FIELDS = attrgetter(
    "step", "activity", "machine", "worker", "start", "end", "quantity", "ordered", "status"
)
_MOST_OVERLAPPING = 100
_DIGITS = 9  # 0.1 + 0.2 units are 0.3


@dataclass(slots=True)
class LogEntry:
    """With no times it is a step still to come; with no end, one that is under way.

    `fingerprint` stands for the whole row, which would take too much memory to keep. `terms`
    are the step's own times and the like, by the file's field.
    """

    fingerprint: int
    activity: str
    machine: str | None
    worker: str | None
    start: datetime | None
    end: datetime | None
    quantity: float | None
    ordered: float | None
    step: float | None
    lifecycle: str | None
    status: Status | None
    terms: dict[str, Any] | None = None


# An entry, the units that it made, and the step's total by its end.
Made = tuple[LogEntry, float, float]


@dataclass(slots=True)
class Case:
    """The rows of one job. `fields` is what they say of the whole job."""

    first_row: Row
    fields: dict[str, Any]
    entries: list[LogEntry]
    last_said: tuple[object, ...] = ()


def drop_artificial_events(table: Table) -> None:
    """Process-mining tools wrap each case in a Start and an End that are no work."""
    marks = {text for text in table.texts("activity") if text.lower() in _ARTIFICIAL}

    def is_artificial(row: Row) -> bool:
        activity = table.cell(row, "activity")
        return (
            str(activity) in marks
            and table.cell(row, "machine") in ("", activity)
            and table.cell(row, "start") in ("", table.cell(row, "end"))
        )

    kept = [row for row in table.rows if not is_artificial(row)] if marks else table.rows
    if dropped := len(table.rows) - len(kept):
        table.notes.append(f"Left out {counted(dropped, 'artificial Start and End event')}.")
        table.rows = kept


def read_cases(source: JobTable, *, is_order_book: bool, ends_share_date: bool) -> dict[str, Case]:
    """The entries of each job, in the file's order."""
    table = source.table
    of_step, terms, of_job = _step_readers(source), _term_readers(source), source.job_readers()
    first_term = 1 + len(of_step)
    split, has_ends = first_term + len(terms), is_order_book or "end" in table.columns
    is_numbered, counts_down = "step" in table.columns, "remaining" in table.columns
    cases: dict[str, Case] = {}
    differing: dict[str, str] = {}
    damaged = [row for row in table.rows if row.fault]
    readers = {"id": read_id} | of_step | terms | of_job

    @lru_cache(maxsize=50_000)  # Rows with the same terms share them, which saves memory.
    def terms_of(read: tuple[Any, ...]) -> dict[str, Any]:
        return {name: value for name, value in zip(terms, read, strict=True) if value is not None}

    for row, values in table.take_rows(readers, "reading steps", source.progress):
        case = cases.get(values[0]) or cases.setdefault(values[0], Case(row, {}, []))
        entry = LogEntry(0 if is_numbered else _fingerprint(row), *values[1:first_term])
        if terms:
            entry.terms = own = terms_of(values[first_term:split])
            if counts_down and "remaining" in own and entry.ordered is not None:
                entry.quantity = max(round(entry.ordered - own["remaining"], _DIGITS), 0.0)
        try:
            if not (entry.start and entry.end):
                if entry.end or not has_ends:
                    entry.start = entry.end = entry.start or entry.end
            elif entry.end < entry.start:
                overnight = timedelta(days=ends_share_date)
                entry.end = source.not_before(row, "end", entry.end + overnight, entry.start)
            if of_job and values[split:] != case.last_said:
                case.last_said = values[split:]
                said = dict(zip(of_job, case.last_said, strict=True))
                _merge(table, row, case.fields, said, differing)
        except BadRowError:
            continue
        case.entries.append(entry)
    table.notes += differing.values()
    if "lifecycle" in table.columns and "start" not in table.columns:
        _pair_events(cases, table.notes)
    if is_numbered:
        _drop_joined_rows(cases, table.notes)
    elif table.columns.keys() & {"start", "end"}:
        _drop_repeats(cases, table.notes)
    _spoil_named_jobs(table, damaged, cases)
    spoilt = table.spoilt_jobs()
    return {job: case for job, case in cases.items() if case.entries and job not in spoilt}


def consecutive_steps(entries: list[LogEntry]) -> list[list[LogEntry]]:
    """The entries of each step, by their ends. Ties keep the order of the file."""
    steps: list[list[LogEntry]] = []
    last = None
    for entry in sorted(entries, key=_order):
        if last and entry.activity == last.activity and _continues(last, entry):
            steps[-1].append(entry)
        else:
            steps.append([entry])
        last = entry
    if len(steps) < len(entries):
        for spells in steps:
            spells.sort(key=lambda entry: entry.end or NEVER)
    return steps


def with_totals(entries: list[LogEntry]) -> list[Made]:
    units = [entry.quantity or 0.0 for entry in entries]
    totals = accumulate(units, lambda total, more: round(total + more, _DIGITS))
    return list(zip(entries, units, totals, strict=True))


def _order(entry: LogEntry) -> tuple[float, datetime, bool]:
    return entry.step or 0, entry.start or NEVER, entry.end != entry.start


def _continues(last: LogEntry, entry: LogEntry) -> bool:
    return entry.step == last.step and (entry.start is not None or entry.step is not None)


def _step_readers(source: JobTable) -> dict[str, Reader]:
    """In the order of the fields of `LogEntry`."""
    return {
        "activity": read_label,
        "machine": or_none(read_label),
        "worker": or_none(read_label),
        "start": source.time_reader("start"),
        "end": source.time_reader("end"),
        "quantity": or_none(partial(read_quantity, mark=source.marks["quantity"])),
        "ordered": or_none(partial(read_quantity, mark=source.marks["ordered"])),
        "step": read_step_number,
        "lifecycle": lambda cell: str(cell).lower(),
        "step_status": source.status_reader("step_status"),
    }


def _term_readers(source: JobTable) -> dict[str, Reader]:
    readers = {
        "remaining": or_none(partial(_read_remaining, mark=source.marks["remaining"])),
        "assembly": or_none(read_step_number),
        "unit_quantity": or_none(partial(read_quantity, mark=source.marks["unit_quantity"])),
    }
    return source.term_readers() | {n: r for n, r in readers.items() if n in source.table.columns}


def _read_remaining(cell: object, mark: DecimalMark) -> float:
    """A step that made too many has less than none left."""
    return max(read_number(cell, mark), 0.0)


def _spoil_named_jobs(table: Table, damaged: list[Row], cases: dict[str, Case]) -> None:
    """A row that was split wrongly may hold its job's id anywhere."""
    for row in damaged:
        if table.job_of(row) not in cases and not (table.join or table.made_headers):
            words = {w.strip(' "') for cell in row.cells for w in re.split(r"[,;|\t]", str(cell))}
            for job in sorted(words & cases.keys()):
                cause = f"{table.place(row)} is damaged, and may be one of this job's steps"
                table.complain(cases[job].first_row, None, cause)


def _fingerprint(row: Row) -> int:
    try:
        return hash(tuple(row.cells))
    except TypeError:
        return hash(repr(row.cells))


def _merge(
    table: Table, row: Row, known: dict[str, Any], said: dict[str, Any], notes: dict[str, str]
) -> None:
    """Rows must agree about their job, except in what each step may have for itself."""
    for name, value in said.items():
        if value is None or known.setdefault(name, value) == value:
            continue
        if name in _OF_ALL_ROWS:
            known[name] = _OF_ALL_ROWS[name](known[name], value)
        elif not name.startswith(_FIRST_STANDS):
            cause = (
                f"an earlier row gives this job another {name}; make them agree, or give "
                f"--column {name}= to leave the column out"
            )
            table.complain(row, name, cause)
            raise BadRowError
        if name != "arrival" and name not in notes:
            which = {"priority": "highest"}.get(name, "latest" if name in _OF_ALL_ROWS else "first")
            notes[name] = (
                f"{quoted(table.header(name))} differs among the rows of a job, such as "
                f"{quoted(table.job_of(row))}; the {which} is the job's."
            )


def _drop_joined_rows(cases: dict[str, Case], notes: list[str]) -> None:
    """A join to materials or labour repeats a numbered step in all that was read of it."""
    repeats = 0
    for case in cases.values():
        if len({entry.step for entry in case.entries}) < len(case.entries):
            distinct = {
                (*_READ_FIELDS(entry), *(entry.terms or {}).items()): entry
                for entry in case.entries
            }
            repeats += len(case.entries) - len(distinct)
            case.entries = list(distinct.values())
    if repeats:
        notes.append(
            f"Left out {counted(repeats, 'repeated row')} of a numbered step, as a join to "
            "materials or labour makes them. Each step counts once."
        )


def _pair_events(cases: dict[str, Case], notes: list[str]) -> None:
    """Makes one entry of each start and the completion that follows it."""
    ignored: Counter[str | None] = Counter()
    for case in cases.values():
        events, case.entries = sorted(case.entries, key=lambda event: event.start or NEVER), []
        running: dict[str, list[LogEntry]] = defaultdict(list)
        for event in events:
            begun = running[event.activity]
            if event.lifecycle in OPENS:
                event.end = None
                begun.append(event)
                case.entries.append(event)
            elif event.lifecycle and event.lifecycle not in CLOSES:
                ignored[event.lifecycle] += 1
            elif begun:
                _close(begun, event)
            else:
                case.entries.append(event)
    if ignored:
        notes.append(
            f"Left out {counted(ignored.total(), 'event')} that neither start nor complete work: "
            f"{listed(ignored)}."
        )


def _close(begun: list[LogEntry], event: LogEntry) -> None:
    """Of several spells of one activity at once, ends the earliest that is most like the event."""

    def likeness(index: int) -> tuple[bool, bool]:
        entry = begun[index]
        same_hands = (entry.machine, entry.worker) == (event.machine, event.worker)
        return same_hands, entry.quantity == event.quantity

    entry = begun.pop(max(range(min(len(begun), _MOST_OVERLAPPING)), key=likeness))
    entry.end = event.end
    entry.machine, entry.worker = entry.machine or event.machine, entry.worker or event.worker
    entry.quantity = entry.quantity if event.quantity is None else event.quantity


def _drop_repeats(cases: dict[str, Case], notes: list[str]) -> None:
    """A step still to come may well stand twice: a route can repeat a function."""
    repeats = 0
    for case in cases.values():
        if len({entry.fingerprint for entry in case.entries}) < len(case.entries):
            distinct = {(e.fingerprint, e.end) if e.start else id(e): e for e in case.entries}
            repeats += len(case.entries) - len(distinct)
            case.entries = list(distinct.values())
    if repeats:
        notes.append(f"Left out {counted(repeats, 'exact repeat')} of a report.")
