"""Makes the steps of a job from the rows of an order book, each of which is a planned step."""

from collections import Counter
from operator import attrgetter
from typing import Any

from shopmesh.files.job_tables.durations import step_terms
from shopmesh.files.job_tables.log_entries import (
    NEVER,
    LogEntry,
    Made,
    consecutive_steps,
    with_totals,
)
from shopmesh.files.job_tables.statuses import Status
from shopmesh.files.problems import quoted
from shopmesh.files.tables.table import Table
from shopmesh.text import counted

_SUMMED = ("run_minutes", "run_hours")
_TERMS_REMEMBERED = 20_000


class BookSteps:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._is_by_product = bool(table.join and table.join.is_by_product)
        self._is_by_unit = self._is_by_product or bool(
            table.columns.keys() & {"unit_hours", "unit_minutes"}
        )
        # Rows share equal terms, so each is worked out once. Holding them keeps their ids unique.
        self._fields: dict[int, tuple[dict[str, Any], dict[str, Any]]] = {}
        self._counts: Counter[str] = Counter()
        self._examples: dict[str, str] = {}

    def group(self, job: str, entries: list[LogEntry]) -> list[list[LogEntry]]:
        """The rows of each step, in the order of the steps."""
        if "step" not in self._table.columns:
            steps = consecutive_steps(entries)
            plans = [(s[0].activity, s[0].ordered, s[0].terms) for s in steps]
            if not self._table.made_headers and any(
                plan == plans[number] for number, plan in enumerate(plans[1:])
            ):
                self._count("doubled", job)
            return steps
        if len({entry.step for entry in entries}) == len(entries):
            place = _place if "assembly" in self._table.columns else attrgetter("step")
            return [[entry] for entry in sorted(entries, key=place)]
        found: dict[tuple[object, ...], list[LogEntry]] = {}
        for entry in sorted(entries, key=_place):
            found.setdefault((_place(entry), entry.activity), []).append(entry)
        steps = [sorted(rows, key=lambda entry: entry.end or NEVER) for rows in found.values()]
        if len({_place(rows[0]) for rows in steps}) < len(steps):
            self._count("shared", job)
        if any(len(_given(rows, name)) > 1 for rows in steps for name in _SUMMED) or any(
            len({row.ordered for row in rows} - {None}) > 1 for rows in steps
        ):
            self._count("differing", job)
        return steps

    def step(
        self, function: str, rows: list[LogEntry], job: list[LogEntry]
    ) -> tuple[dict[str, Any], list[Made]]:
        """The step's fields, and what each of its rows made."""
        last = rows[-1]
        if len(rows) == 1:
            terms, ordered = last.terms or {}, last.ordered
            made = [(last, last.quantity or 0.0, last.quantity or 0.0)]
        else:
            terms, ordered = _merged_terms(rows), _largest_order(rows)
            made = with_totals(rows)
        if ordered is None and (ordered := _largest_order(job)) is None:
            self._counts["blank"] += not terms
            ordered = (made[-1][2] if last.end else 0) or 1.0
        quantity = ordered * terms.get("unit_quantity", 1)
        if self._is_by_unit or len(rows) > 1 or not terms:
            step = self._own_fields(terms, ordered)
        elif known := self._fields.get(id(terms)):
            step = known[1].copy()
        else:
            step = self._own_fields(terms, ordered)
            if len(self._fields) < _TERMS_REMEMBERED:
                self._fields[id(terms)] = terms, step.copy()
        has_ended = last.end and last.status in (None, Status.FINISHED)
        if has_ended and all(row.quantity is None for row in rows):
            made[-1] = last, quantity, quantity
        step["function"], step["quantity"] = function, quantity
        return step, made

    def notes(self) -> list[str]:
        columns = self._table.columns
        notes = ["Each row is a planned step, as in an order book."]
        if "step" not in columns and not self._table.made_headers:
            notes.append("No column numbers the steps, so they are in the order of the rows.")
        if "remaining" in columns:
            left, ordered = (quoted(self._table.header(name)) for name in ("remaining", "ordered"))
            notes.append(f"A step's quantity is {ordered}; what is not in {left} is made already.")
        elif "quantity" in columns and "ordered" in columns:
            made, ordered = (quoted(self._table.header(name)) for name in ("quantity", "ordered"))
            notes.append(f"A step's quantity is {ordered}; {made} is its progress.")
        if blank := self._counts["blank"]:
            notes.append(
                f"{counted(blank, 'step')} with no quantity or hours got the quantity 1. If a "
                "column gives it, give --column ordered=HEADER."
            )
        for kind, text in (
            ("doubled", "One step stands twice in a row in {}, and counts twice. If a join has "
             "repeated the rows, give --column step=HEADER for the steps' numbers."),
            ("shared", "Different steps share a number in {}. They were all kept, in the order of "
             "the rows."),
            ("differing", "The rows of one step differ in {}. The step has their largest quantity, "
             "and the sum of running times that differ."),
        ):  # fmt: skip
            if count := self._counts[kind]:
                example = quoted(self._examples[kind])
                notes.append(text.format(f"{counted(count, 'job')}, such as {example}"))
        return notes

    def _own_fields(self, terms: dict[str, Any], ordered: float) -> dict[str, Any]:
        step = step_terms(terms, ordered, of_one_unit=self._is_by_product) if terms else {}
        if "lead_hours" in step:
            # An export fills with 0 whichever of a machine's time and a vendor's does not apply.
            idle = ("run_minutes", "setup_minutes") if step["lead_hours"] else ("lead_hours",)
            step = {name: value for name, value in step.items() if value or name not in idle}
        return step

    def _count(self, kind: str, job: str) -> None:
        self._counts[kind] += 1
        self._examples.setdefault(kind, job)


def _place(entry: LogEntry) -> tuple[float, float]:
    """Sub-assemblies have the higher numbers, and are made before what they go into."""
    return -(entry.terms or {}).get("assembly", 0), entry.step or 0


def _given(rows: list[LogEntry], name: str) -> set[Any]:
    return {row.terms[name] for row in rows if row.terms and row.terms.get(name)}


def _merged_terms(rows: list[LogEntry]) -> dict[str, Any]:
    """A join repeats a step's times, or leaves them empty. Times that differ are parts of it."""
    terms: dict[str, Any] = {}
    for row in rows:
        terms |= {name: value for name, value in (row.terms or {}).items() if not terms.get(name)}
    for name in _SUMMED:
        if len(_given(rows, name)) > 1:
            terms[name] = sum((row.terms or {}).get(name, 0) for row in rows)
    return terms


def _largest_order(rows: list[LogEntry]) -> float | None:
    return max((row.ordered for row in rows if row.ordered is not None), default=None)
