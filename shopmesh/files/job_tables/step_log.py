"""Reads a table with one row for each step, or for each report of progress."""

from contextlib import suppress
from datetime import datetime
from itertools import accumulate

from messages import Job, limits
from shopmesh.files.job_tables.fields import JobTable
from shopmesh.files.job_tables.log_entries import NEVER, Case, LogEntry, read_cases
from shopmesh.files.problems import listed, quoted
from shopmesh.files.progress import tracked
from shopmesh.files.records import Report
from shopmesh.files.tables.table import BadRowError
from shopmesh.text import counted

_DIGITS = 9  # 0.1 + 0.2 units are 0.3

# An entry, the units that it made, and the step's total by its end.
_Made = tuple[LogEntry, float, float]


def read_step_log(source: JobTable, *, ends_share_date: bool) -> tuple[list[Job], list[Report]]:
    cases = read_cases(source, ends_share_date=ends_share_date)
    log = _Log(source, cases)
    for job in tracked(list(cases), "gathering jobs", source.progress):
        with suppress(BadRowError):
            log.add(job, cases.pop(job))
    source.table.notes += log.notes()
    return log.jobs, log.reports


class _Log:
    def __init__(self, source: JobTable, cases: dict[str, Case]) -> None:
        self.jobs: list[Job] = []
        self.reports: list[Report] = []
        self._source = source
        self._table = source.table
        self._is_timed = "start" in self._table.columns or "end" in self._table.columns
        self._shortened: tuple[str, str] | None = None
        self._steps_without_quantity = 0
        work = dict.fromkeys(
            (entry.activity, entry.machine, bool(entry.quantity))
            for case in cases.values()
            for entry in case.entries
        )
        self._functions = {(a, m): self._function(a, m) for a, m, _ in work}
        self._counted = {self._functions[a, m] for a, m, has_units in work if has_units}

    def add(self, job: str, case: Case) -> None:
        steps, reports = [], []
        for number, spells in enumerate(_steps(case.entries), start=1):
            function = self._functions[spells[0].activity, spells[0].machine]
            quantity, made = self._quantities(function, spells)
            if number > limits.STEPS_IN_JOB or quantity > limits.QUANTITY:
                cause = (
                    f"the job passes the limit of {limits.STEPS_IN_JOB:,} steps, or of "
                    f"{limits.QUANTITY:,.0f} units in a step; split it"
                )
                self._table.complain(case.first_row, "id", cause)
                raise BadRowError
            steps.append({"function": function, "quantity": quantity})
            for e, units, total in made:
                if e.start:
                    work = e.machine, e.worker, e.start, e.end
                    reports.append(Report(job, number, function, *work, units, total))
        fields = case.fields
        fields.update(id=job, steps=steps)
        if reports:
            # An arrival known only by its date, or entered late, cannot follow the first work.
            began = min([report.start for report in reports])
            fields["arrival"] = min(fields.get("arrival", began), began)
        if (last := max([entry.end or NEVER for entry in case.entries])) is not NEVER:
            fields["completed"] = last
        self.jobs.append(self._source.make_job(case.first_row, fields))
        self.reports += reports

    def notes(self) -> list[str]:
        notes = []
        if self._is_timed:
            has_arrivals = "arrival" in self._table.columns
            arrives = "" if has_arrivals else "arrives when its first report starts, and "
            notes.append(
                f"A job {arrives}is completed when its last report ends. "
                "Consecutive reports of one activity are one step."
            )
            if unfinished := sum(job.completed is None for job in self.jobs):
                notes.append(f"Still open, for a row with no end: {counted(unfinished, 'job')}.")
        if self._shortened:
            activity, function = map(quoted, self._shortened)
            notes.append(
                f"A function is the activity less the machine that ends it: {activity} is "
                f"{function}."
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
                f"A step's quantity is the sum of {header} over its reports"
                + (f"; it is 0 for {counted(idle, 'step')}." if idle else ".")
            )
            if uncounted := sorted(set(self._functions.values()) - self._counted):
                notes.append(
                    f"No units are ever reported for {listed(uncounted)}, so the quantity of each "
                    f"such step is {fallback}."
                )
        if blank := self._steps_without_quantity:
            notes.append(f"The quantity is empty for {counted(blank, 'step')}, and is {fallback}.")
        return notes

    def _function(self, activity: str, machine: str | None) -> str:
        name = self._source.functions.without_machine(activity, machine)
        if name != activity:
            self._shortened = self._shortened or (activity, name)
        return self._source.function(name)

    def _quantities(self, function: str, spells: list[LogEntry]) -> tuple[float, list[_Made]]:
        """The step's quantity, and what its entries made."""
        last = spells[-1]
        if len(spells) == 1 and last.end and last.quantity:
            return last.quantity, [(last, last.quantity, last.quantity)]
        ordered = max((e.ordered for e in spells if e.ordered is not None), default=None)
        is_blank = all(entry.quantity is None for entry in spells)
        self._steps_without_quantity += is_blank
        units = [entry.quantity or 0.0 for entry in spells]
        if is_blank or (self._is_timed and function not in self._counted):
            quantity = 1.0 if ordered is None else ordered
            units[-1] = quantity if last.end else 0.0
            return quantity, list(zip(spells, units, units, strict=True))
        totals = list(accumulate(units, lambda total, more: round(total + more, _DIGITS)))
        is_unfinished = self._is_timed and not last.end
        quantity = max(totals[-1], ordered or 0) if is_unfinished else totals[-1]
        return quantity, list(zip(spells, units, totals, strict=True))


def _steps(entries: list[LogEntry]) -> list[list[LogEntry]]:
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


def _order(entry: LogEntry) -> tuple[float, datetime, bool]:
    return entry.step or 0, entry.start or NEVER, entry.end != entry.start


def _continues(last: LogEntry, entry: LogEntry) -> bool:
    return entry.step == last.step and entry.start is not None
