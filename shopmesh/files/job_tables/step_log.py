"""Reads a table with one row for each step, or for each report of progress."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate, groupby
from typing import Any

from messages import Job, Step, limits
from shopmesh.files.job_tables.fields import JobTable
from shopmesh.files.job_tables.log_entries import Entry, read_entries
from shopmesh.files.problems import counted, listed, quoted
from shopmesh.files.progress import tracked
from shopmesh.files.records import Report
from shopmesh.files.tables.table import BadRowError

_NEVER = float("inf")
_DIGITS = 9  # 0.1 + 0.2 units are 0.3


def read_step_log(source: JobTable, *, ends_share_date: bool) -> tuple[list[Job], list[Report]]:
    cases = read_entries(source, ends_share_date=ends_share_date)
    log = _Log(source, cases)
    for job, entries in tracked(list(cases.items()), "gathering jobs", source.progress):
        with suppress(BadRowError):
            log.add(job, entries)
    source.table.notes += log.notes()
    return log.jobs, log.reports


class _Log:
    def __init__(self, source: JobTable, cases: dict[str, list[Entry]]) -> None:
        self.jobs: list[Job] = []
        self.reports: list[Report] = []
        self._source = source
        self._table = source.table
        self._is_timed = "start" in self._table.columns or "end" in self._table.columns
        self._functions: dict[tuple[str, str | None], str] = {}
        self._shortened: dict[str, str] = {}
        self._counted = {
            self._function(entry)
            for entries in cases.values()
            for entry in entries
            if entry.quantity
        }

    def add(self, job: str, entries: list[Entry]) -> None:
        fields = self._job_fields(entries)
        steps, reports = [], []
        for number, spells in enumerate(self._steps(entries), start=1):
            function = self._function(spells[0])
            quantity, made = self._quantities(function, spells)
            if number > limits.STEPS_IN_JOB or quantity > limits.QUANTITY:
                cause = (
                    f"the job passes the limit of {limits.STEPS_IN_JOB:,} steps, or of "
                    f"{limits.QUANTITY:,.0f} units in a step; split it"
                )
                self._table.complain(spells[0].row, "id", cause)
                raise BadRowError
            steps.append(Step(function=function, quantity=quantity))
            reports += [
                Report(job, number, function, e.machine, e.worker, e.start, e.end, units, total)
                for e, units, total in zip(spells, made, _running(made), strict=True)
                if e.start
            ]
        if reports:
            # An arrival known only by its date, or entered late, cannot follow the first work.
            began = min(report.start for report in reports)
            fields["arrival"] = min(fields.get("arrival", began), began)
        if all(entry.end for entry in entries):
            fields["completed"] = max(entry.end for entry in entries if entry.end)
        self.jobs.append(
            self._source.make_job(entries[0].row, fields | {"id": job, "steps": steps})
        )
        self.reports += reports

    def notes(self) -> list[str]:
        columns = self._table.columns
        notes = []
        if self._is_timed:
            arrives = "" if "arrival" in columns else "arrives when its first report starts, and "
            notes.append(
                f"A job {arrives}is completed when its last report ends. "
                "Consecutive reports of one activity are one step."
            )
            if unfinished := sum(job.completed is None for job in self.jobs):
                notes.append(f"Still open, for a row with no end: {counted(unfinished, 'job')}.")
        for activity, function in list(self._shortened.items())[:1]:
            notes.append(
                f"A function is the activity less the machine that ends it: {quoted(activity)} is "
                f"{quoted(function)}."
            )
        return notes + self._quantity_notes()

    def _quantity_notes(self) -> list[str]:
        columns = self._table.columns
        fallback = quoted(self._table.header("ordered")) if "ordered" in columns else "1"
        if "quantity" not in columns:
            return [f"No column gives the units made, so each step's quantity is {fallback}."]
        notes = []
        if self._is_timed:
            idle = sum(step.quantity == 0 for job in self.jobs for step in job.steps)
            header = quoted(self._table.header("quantity"))
            notes.append(
                f"A step's quantity is the sum of {header} over its reports, so that no unit "
                "counts twice when work is broken off and taken up again"
                + (f"; it is 0 for {counted(idle, 'step')}." if idle else ".")
            )
            if uncounted := sorted(set(self._functions.values()) - self._counted):
                notes.append(
                    f"No units are ever reported for {listed(uncounted)}, so the quantity of each "
                    f"such step is {fallback}."
                )
        blank = sum(cell == "" for _, cell in self._table.column("quantity"))
        if blank and "lifecycle" not in columns:
            notes.append(
                f"No quantity stands in {counted(blank, 'row')}; a step with none has {fallback}."
            )
        return notes

    def _function(self, entry: Entry) -> str:
        known_as = entry.activity, entry.machine
        if known_as not in self._functions:
            name = self._source.functions.without_machine(*known_as)
            if name != entry.activity:
                self._shortened[entry.activity] = name
            self._functions[known_as] = self._source.function(name)
        return self._functions[known_as]

    def _job_fields(self, entries: list[Entry]) -> dict[str, Any]:
        """What any row says of the whole job. Rows may each be created at their own time."""
        fields: dict[str, Any] = {}
        for entry in entries:
            for name, value in entry.of_job.items():
                if value is None or fields.setdefault(name, value) == value:
                    continue
                if name != "arrival":
                    cause = (
                        f"an earlier row gives this job another {name}; make them agree, or give "
                        f"--column {name}= to leave the column out"
                    )
                    self._table.complain(entry.row, name, cause)
                    raise BadRowError
                fields[name] = min(fields[name], value)
        return fields

    def _steps(self, entries: list[Entry]) -> Iterator[list[Entry]]:
        """The entries of each step, by their ends. Ties keep the order of the file."""

        def order(entry: Entry) -> tuple[float, float, bool]:
            start = entry.start.timestamp() if entry.start else _NEVER
            return entry.step or 0, start, entry.end != entry.start

        def step(entry: Entry) -> object:
            return (entry.step, entry.activity) if entry.start else entry.row.number

        for _, spells in groupby(sorted(entries, key=order), key=step):
            yield sorted(spells, key=lambda entry: entry.end.timestamp() if entry.end else _NEVER)

    def _quantities(self, function: str, spells: list[Entry]) -> tuple[float, list[float]]:
        """The step's quantity, and the units that each of its entries made."""
        made = [entry.quantity or 0.0 for entry in spells]
        ordered = max((e.ordered for e in spells if e.ordered is not None), default=None)
        is_counted = any(entry.quantity is not None for entry in spells) and (
            function in self._counted or not self._is_timed
        )
        is_done = spells[-1].end is not None
        if is_counted:
            total = _running(made)[-1]
            return (total if is_done or not self._is_timed else max(total, ordered or 0)), made
        quantity = 1.0 if ordered is None else ordered
        return quantity, [*made[:-1], quantity if is_done else 0.0]


def _running(units: list[float]) -> list[float]:
    return list(accumulate(units, lambda total, more: round(total + more, _DIGITS)))
