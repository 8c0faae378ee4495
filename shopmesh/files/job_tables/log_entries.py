"""Reads the rows of a step log into spells of work."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any

from shopmesh.files.job_tables.fields import JobTable, read_quantity
from shopmesh.files.problems import listed
from shopmesh.files.tables.table import BadRowError, Reader, Table
from shopmesh.files.values.cells import Row, checked_name, or_none, read_id, read_name
from shopmesh.files.values.numbers import read_number
from shopmesh.text import counted

NEVER = datetime.max.replace(tzinfo=UTC)

_ARTIFICIAL = {"start", "end", "artificial start", "artificial end", "\u25b6", "\u25a0"}
_OPENS = {"start", "started", "resume"}
_CLOSES = {"complete", "completed", "end", "suspend", "ate_abort", "pi_abort", ""}
_MOST_OVERLAPPING = 100


@dataclass(slots=True)
class LogEntry:
    """With no times it is a step still to come; with no end, one that is under way.

    `fingerprint` stands for the whole row, which would take too much memory to keep.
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


@dataclass(slots=True)
class Case:
    """The rows of one job. `fields` is what they say of the whole job."""

    first_row: Row
    fields: dict[str, Any] = field(default_factory=dict)
    entries: list[LogEntry] = field(default_factory=list)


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


def read_cases(source: JobTable, *, ends_share_date: bool) -> dict[str, Case]:
    """The entries of each job, in the file's order."""
    table = source.table
    of_step, of_job = _step_readers(source), source.job_readers()
    split, has_ends = 1 + len(of_step), "end" in table.columns
    cases: dict[str, Case] = {}
    readers = {"id": read_id} | of_step | of_job
    for row, values in table.take_rows(readers, "reading reports", source.progress):
        case = cases.get(values[0]) or cases.setdefault(values[0], Case(row))
        entry = LogEntry(_fingerprint(row), *values[1:split])
        try:
            if not (entry.start and entry.end):
                if entry.end or not has_ends:
                    entry.start = entry.end = entry.start or entry.end
            elif entry.end < entry.start:
                overnight = timedelta(days=ends_share_date)
                entry.end = source.not_before(row, "end", entry.end + overnight, entry.start)
            if of_job:
                _merge(table, row, case.fields, dict(zip(of_job, values[split:], strict=True)))
        except BadRowError:
            continue
        case.entries.append(entry)
    if "lifecycle" in table.columns and "start" not in table.columns:
        _pair_events(cases, table.notes)
    if "start" in table.columns or has_ends:
        _drop_repeats(cases, table.notes)
    spoilt = table.spoilt_jobs()
    return {job: case for job, case in cases.items() if case.entries and job not in spoilt}


def _step_readers(source: JobTable) -> dict[str, Reader]:
    """In the order of the fields of `LogEntry`."""

    def name(cell: object) -> str:
        return checked_name(read_name(cell))

    return {
        "activity": name,
        "machine": or_none(name),
        "worker": or_none(name),
        "start": source.time_reader("start"),
        "end": source.time_reader("end"),
        "quantity": or_none(partial(read_quantity, mark=source.marks["quantity"])),
        "ordered": or_none(partial(read_quantity, mark=source.marks["ordered"])),
        "step": partial(read_number, mark="point"),
        "lifecycle": lambda cell: str(cell).lower(),
    }


def _fingerprint(row: Row) -> int:
    try:
        return hash(tuple(row.cells))
    except TypeError:
        return hash(repr(row.cells))


def _merge(table: Table, row: Row, known: dict[str, Any], said: dict[str, Any]) -> None:
    """Rows must agree about their job, but each may have been created at its own time."""
    for name, value in said.items():
        if value is None or known.setdefault(name, value) == value:
            continue
        if name != "arrival":
            cause = (
                f"an earlier row gives this job another {name}; make them agree, or give "
                f"--column {name}= to leave the column out"
            )
            table.complain(row, name, cause)
            raise BadRowError
        known[name] = min(known[name], value)


def _pair_events(cases: dict[str, Case], notes: list[str]) -> None:
    """Makes one entry of each start and the completion that follows it."""
    ignored: Counter[str | None] = Counter()
    for case in cases.values():
        events, case.entries = sorted(case.entries, key=lambda event: event.start or NEVER), []
        running: dict[str, list[LogEntry]] = defaultdict(list)
        for event in events:
            begun = running[event.activity]
            if event.lifecycle in _OPENS:
                event.end = None
                begun.append(event)
                case.entries.append(event)
            elif event.lifecycle not in _CLOSES:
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
