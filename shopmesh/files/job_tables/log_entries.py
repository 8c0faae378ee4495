"""Reads the rows of a step log into spells of work."""

from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from shopmesh.files.job_tables.fields import JobTable, Reader, checked_name, or_none, read_quantity
from shopmesh.files.problems import counted, listed
from shopmesh.files.progress import tracked
from shopmesh.files.tables.table import BadRowError, Table
from shopmesh.files.values.cells import Row, read_name
from shopmesh.files.values.numbers import read_number

_ARTIFICIAL = {"start", "end", "artificial start", "artificial end", "\u25b6", "\u25a0"}
_OPENS = {"start", "started", "resume"}
_CLOSES = {"complete", "completed", "end", "suspend", "ate_abort", "pi_abort", ""}
_MOST_OVERLAPPING = 100


@dataclass(slots=True)
class Entry:
    """With no times it is a step still to come; with no end, one that is under way."""

    row: Row
    of_job: dict[str, Any]
    activity: str
    machine: str | None = None
    worker: str | None = None
    start: datetime | None = None
    end: datetime | None = None
    quantity: float | None = None
    ordered: float | None = None
    step: float | None = None
    lifecycle: str = ""


def drop_artificial_events(table: Table) -> None:
    """Process-mining tools wrap each case in a Start and an End that are no work."""

    def is_artificial(row: Row) -> bool:
        activity = table.cell(row, "activity")
        return (
            str(activity).lower() in _ARTIFICIAL
            and table.cell(row, "machine") in ("", activity)
            and table.cell(row, "start") in ("", table.cell(row, "end"))
        )

    kept = [row for row in table.rows if not is_artificial(row)]
    if dropped := len(table.rows) - len(kept):
        table.notes.append(f"Left out {counted(dropped, 'artificial Start and End event')}.")
        table.rows = kept


def read_entries(source: JobTable, *, ends_share_date: bool) -> dict[str, list[Entry]]:
    """The entries of each job, in the file's order. A job with a bad row is left out whole."""
    table = source.table
    of_job, of_step = source.job_readers(), _step_readers(source)
    readers = of_job | of_step
    cases: dict[str, list[Entry]] = defaultdict(list)
    spoilt = set()
    for row in tracked(table.rows, "reading reports", source.progress):
        try:
            fields = table.read(row, readers)
            job = fields.pop("id")
            entry = Entry(row, fields, **{name: fields.pop(name) for name in of_step})
            _check_times(source, entry, ends_share_date)
            cases[job].append(entry)
        except BadRowError:
            with suppress(ValueError):
                spoilt.add(read_name(table.cell(row, "id")))
    cases = {job: entries for job, entries in cases.items() if job not in spoilt}
    if "lifecycle" in table.columns and "start" not in table.columns:
        cases = _with_events_paired(cases, table.notes)
    if "start" in table.columns or "end" in table.columns:
        cases = _without_repeats(cases, table.notes)
    return cases


def _step_readers(source: JobTable) -> dict[str, Reader]:
    def name(cell: object) -> str:
        return checked_name(read_name(cell))

    return source.present(
        {
            "activity": name,
            "machine": or_none(name),
            "worker": or_none(name),
            "start": or_none(source.time_reader("start")),
            "end": or_none(source.time_reader("end")),
            "quantity": or_none(partial(read_quantity, mark=source.marks["quantity"])),
            "ordered": or_none(partial(read_quantity, mark=source.marks["ordered"])),
            "step": partial(read_number, mark="point"),
            "lifecycle": lambda cell: str(cell).lower(),
        }
    )


def _check_times(source: JobTable, entry: Entry, ends_share_date: bool) -> None:
    if entry.start and entry.end:
        if ends_share_date and entry.end < entry.start:
            entry.end += timedelta(days=1)
        entry.end = source.not_before(entry.row, "end", entry.end, entry.start)
    elif entry.end or "end" not in source.table.columns:
        entry.start = entry.end = entry.start or entry.end


def _with_events_paired(cases: dict[str, list[Entry]], notes: list[str]) -> dict[str, list[Entry]]:
    """Makes one entry of each start and the completion that follows it."""
    ignored: Counter[str] = Counter()
    paired = {}
    for job, events in cases.items():
        if all(event.start for event in events):
            events.sort(key=lambda event: event.start or datetime.min)  # noqa: DTZ901
        entries: list[Entry] = []
        running: dict[str, list[Entry]] = defaultdict(list)
        for event in events:
            begun = running[event.activity]
            if event.lifecycle in _OPENS:
                event.end = None
                begun.append(event)
                entries.append(event)
            elif event.lifecycle not in _CLOSES:
                ignored[event.lifecycle] += 1
            elif begun:
                _close(begun, event)
            else:
                entries.append(event)
        if entries:
            paired[job] = entries
    if ignored:
        notes.append(
            f"Left out {counted(ignored.total(), 'event')} that neither start nor complete work: "
            f"{listed(ignored)}."
        )
    return paired


def _close(begun: list[Entry], event: Entry) -> None:
    """Of several spells of one activity at once, ends the earliest that is most like the event."""

    def likeness(index: int) -> tuple[bool, bool]:
        entry = begun[index]
        same_hands = (entry.machine, entry.worker) == (event.machine, event.worker)
        return same_hands, entry.quantity == event.quantity

    entry = begun.pop(max(range(min(len(begun), _MOST_OVERLAPPING)), key=likeness))
    entry.end = event.end
    entry.machine, entry.worker = entry.machine or event.machine, entry.worker or event.worker
    entry.quantity = entry.quantity if event.quantity is None else event.quantity


def _without_repeats(cases: dict[str, list[Entry]], notes: list[str]) -> dict[str, list[Entry]]:
    distinct = {
        job: list({(repr(entry.row.cells), entry.end): entry for entry in entries}.values())
        for job, entries in cases.items()
    }
    if repeats := sum(map(len, cases.values())) - sum(map(len, distinct.values())):
        notes.append(f"Left out {counted(repeats, 'exact repeat')} of a report.")
    return distinct
