"""Makes the steps of a job from the rows of a log, each of which reports some work."""

from typing import Any

from shopmesh.files.job_tables.durations import step_terms
from shopmesh.files.job_tables.log_entries import LogEntry, Made, consecutive_steps, with_totals
from shopmesh.files.problems import listed, quoted
from shopmesh.files.tables.table import Table
from shopmesh.text import counted


class LogSteps:
    """`with_units` says of each function whether any report of it has units."""

    def __init__(self, table: Table, with_units: dict[str, bool]) -> None:
        self._table = table
        self._with_units = with_units
        self._steps_without_quantity = 0
        self._idle_steps = 0

    def group(self, _: str, entries: list[LogEntry]) -> list[list[LogEntry]]:
        """The rows of each step, in the order of the steps."""
        return consecutive_steps(entries)

    def step(
        self, function: str, rows: list[LogEntry], job: list[LogEntry]
    ) -> tuple[dict[str, Any], list[Made]]:
        """The step's fields, and what each of its rows made."""
        last = rows[-1]
        if len(rows) == 1 and last.end and last.quantity:
            quantity, made = last.quantity, [(last, last.quantity, last.quantity)]
        else:
            quantity, made = self._quantities(function, rows, job)
        step = {"function": function, "quantity": quantity}
        return step | step_terms(
            last.terms, quantity, of_one_unit=False
        ) if last.terms else step, made

    def notes(self) -> list[str]:
        columns = self._table.columns
        arrives = "" if "arrival" in columns else "arrives when its first report starts, and "
        notes = [
            f"A job {arrives}is completed when its last report ends. "
            "Consecutive reports of one activity are one step."
        ]
        if "end" not in columns:
            notes.append(
                "No column gives the ends, so each report ends when it starts. If one does, give "
                "--column end=HEADER."
            )
        fallback = quoted(self._table.header("ordered")) if "ordered" in columns else "1"
        if "quantity" not in columns:
            return [
                *notes,
                f"No column gives the units made, so each step's quantity is {fallback}.",
            ]
        notes.append(
            f"A step's quantity is the sum of {quoted(self._table.header('quantity'))} over its "
            "reports"
            + (f"; it is 0 for {counted(self._idle_steps, 'step')}." if self._idle_steps else ".")
        )
        if uncounted := sorted(name for name, has in self._with_units.items() if not has):
            notes.append(
                f"No units are ever reported for {listed(uncounted)}, so the quantity of each "
                f"such step is {fallback}."
            )
        if blank := self._steps_without_quantity:
            fallback = fallback if "ordered" in columns else "the job's largest, or else 1"
            notes.append(f"The quantity is empty for {counted(blank, 'step')}, and is {fallback}.")
        return notes

    def _quantities(
        self, function: str, spells: list[LogEntry], job: list[LogEntry]
    ) -> tuple[float, list[Made]]:
        last = spells[-1]
        ordered = max((e.ordered for e in spells if e.ordered is not None), default=None)
        is_blank = all(entry.quantity is None for entry in spells)
        if is_blank or not self._with_units[function]:
            if self._with_units[function]:
                self._steps_without_quantity += 1
                ordered = _largest_step(job) if ordered is None else ordered
            quantity = 1.0 if ordered is None else ordered
            units = [0.0] * len(spells)
            units[-1] = quantity if last.end else 0.0
            return quantity, list(zip(spells, units, units, strict=True))
        made = with_totals(spells)
        quantity = made[-1][2] if last.end else max(made[-1][2], ordered or 0)
        self._idle_steps += quantity == 0
        return quantity, made


def _largest_step(job: list[LogEntry]) -> float | None:
    return max(sum(row.quantity or 0 for row in rows) for rows in consecutive_steps(job)) or None
