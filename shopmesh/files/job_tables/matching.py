"""Gives each field the column whose header names it and whose values suit it."""

from collections.abc import Iterable, Mapping
from contextlib import suppress

from shopmesh.files.job_tables import vocabulary
from shopmesh.files.job_tables.durations import DURATIONS, is_duration, unit_in_cell
from shopmesh.files.job_tables.header_words import Rule, concepts, unit_of
from shopmesh.files.job_tables.samples import (
    Sample,
    is_flag,
    is_no_time,
    is_number,
    is_time_or_clock,
    step_number,
)
from shopmesh.files.job_tables.statuses import status_of
from shopmesh.files.problems import column_flag, quoted
from shopmesh.files.tables.headers import Vocabulary, bare_key, key, match_columns
from shopmesh.files.tables.table import Table
from shopmesh.files.values.lists import split_numbers
from shopmesh.files.values.time_spellings import is_clock

_NEEDS_VALUES = ("activity", "functions", "machine", "step", "ordered", "assembly", "product")
_QUANTITIES = ("quantity", "ordered", "remaining")
_MOST = 0.8


def _holds_amounts(cell: object) -> bool:
    """Whether a cell is a length of time, or a list of them."""
    with suppress(ValueError):
        return any(is_number(item) or is_duration(item) for item in split_numbers(cell))
    return False


class Matcher:
    """Fills `table.columns`, in rounds from the surest headers to the weakest.

    `given` is what the user said, which is never doubted. `passed_over` has the columns whose
    header named a field and whose values did not suit it. A note tells why the
    `explained` ones are not used.
    """

    def __init__(self, table: Table, given: Mapping[str, str]) -> None:
        self.table = table
        self.given = given
        self.sample = Sample(table)
        self.passed_over: dict[str, int] = {}
        self.explained: set[int] = set()

    def by_spelling(self, spellings: Vocabulary, fields: Iterable[str] | None = None) -> None:
        wanted = {f: spellings[f] for f in fields or spellings if f in spellings and self.lacks(f)}
        free = self.free()
        headers = [self.table.headers[index] for index in free]

        def suits(field: str, position: int) -> bool:
            if self.suits(field, free[position]):
                return True
            self.passed_over.setdefault(field, free[position])
            return False

        found = match_columns(headers, wanted, {}, suits)
        self.table.columns |= {field: free[position] for field, position in found.items()}

    def by_words(self, rules: Mapping[str, Iterable[Rule]]) -> None:
        for field, choices in rules.items():
            if self.lacks(field) and (index := self._only_match(field, choices)) is not None:
                self.table.columns[field] = index

    def durations(self, *, only_planned: bool) -> None:
        """A duration is taken only if its unit is stated, in its header or in its cells."""
        for kind, choices in vocabulary.DURATION_RULES.items():
            fields = {unit: name for name, (of, unit) in DURATIONS.items() if of == kind}
            if not all(map(self.lacks, fields.values())):
                continue
            index = self._only_match(next(iter(fields.values())), choices)
            if index is None:
                continue
            header = self.table.headers[index]
            if not only_planned or "plan" in concepts(header) or header in DURATIONS:
                usual = fields["days" if kind == "lead" else "minutes"]
                self.table.columns[fields.get(self._unit(index) or "", usual)] = index

    def whole_duration(self) -> None:
        """Takes each step's planned total for its running time, if it has no other."""
        at_machines = [name for name, (kind, _) in DURATIONS.items() if kind != "lead"]
        if self.sample.long_jobs and all(map(self.lacks, at_machines)):
            index = self._only_match("run_hours", vocabulary.WHOLE_DURATION)
            if index is not None:
                field = "run_hours" if self._unit(index) == "hours" else "run_minutes"
                self.table.columns[field] = index

    def lacks(self, field: str) -> bool:
        return field not in self.table.columns and field not in self.given

    def guessed(self, field: str) -> bool:
        return field in self.table.columns and field not in self.given

    def free(self) -> list[int]:
        used = set(self.table.columns.values())
        return [i for i, header in enumerate(self.table.headers) if header and i not in used]

    def suits(self, field: str, index: int) -> bool:
        """Whether the column's values allow it to be this field."""
        sample, header = self.sample, self.table.headers[index]
        if not sample.values(index):
            is_needed = field in _NEEDS_VALUES and header != field and self.table.rows
            return not (is_needed or field in DURATIONS)
        if field in DURATIONS:
            return self._suits_duration(DURATIONS[field][0], index)
        if field == "release":
            return header == field or sample.holds(index, is_time_or_clock, _MOST)
        if field in vocabulary.TIME_FIELDS:
            return header == field or not sample.holds(index, is_no_time)
        if field in ("status", "step_status"):
            return self._suits_status(index)
        if field == "activity":
            return self._suits_activity(index)
        if field == "step":
            # Sub-assemblies use the same numbers again, so these may tell few steps apart.
            is_named = header == field or (
                "step" in concepts(header) and not sample.is_of_whole_job(index)
            )
            return sample.numbers_steps(index) or (is_named and self._is_numbered(index))
        tests = {"assembly": step_number, "revision": is_number, "required": is_flag}
        if field in tests and header != field:
            return any(tests[field](cell) not in (None, False) for cell in sample.values(index))
        is_guess = field in _QUANTITIES and "quantity" not in concepts(header)
        return not is_guess or any(map(is_number, sample.values(index)))

    def notes(self) -> list[str]:
        """Says why a column was not taken for the field that its header names."""
        return [
            f"{quoted(self.table.headers[index])} was not taken for the {field}, since it holds "
            f"values such as {quoted(self.sample.values(index)[0])}. If it is, give "
            f"{column_flag(field, self.table.headers[index])}."
            for field, index in self.passed_over.items()
            if index in self.free() and self.sample.values(index)
        ]

    def _only_match(self, field: str, choices: Iterable[Rule]) -> int | None:
        """Of two columns that one rule finds, neither is taken unless they hold the same."""
        sample, headers = self.sample, self.table.headers
        for rule in choices:
            found = [i for i in self.free() if rule.matches(headers[i]) and self.suits(field, i)]
            if field in vocabulary.TIME_FIELDS:
                found = [i for i in found if not sample.holds(i, is_clock)] or found
            if found:
                agree = all(sample.values(i) == sample.values(found[0]) for i in found)
                return found[0] if agree else None
        return None

    def _is_numbered(self, index: int) -> bool:
        return self.sample.holds(index, lambda cell: step_number(cell) is not None)

    def _suits_activity(self, index: int) -> bool:
        header = self.table.headers[index]
        if bare_key(header) in vocabulary.WEAK["activity"] and self.sample.is_of_whole_job(index):
            return False
        return header in ("activity", "function") or not self._is_numbered(index)

    def _suits_status(self, index: int) -> bool:
        header = self.table.headers[index]
        if "status" in concepts(header):
            return True
        if key(header) != "state" and self.sample.holds(index, is_flag):
            return True
        return any(status_of(str(cell)) for cell in self.sample.values(index))

    def _suits_duration(self, kind: str, index: int) -> bool:
        sample, header, unit = self.sample, self.table.headers[index], self._unit(index)
        if header.removeprefix("steps.") in DURATIONS:
            return True
        if not unit or not sample.holds(index, _holds_amounts, _MOST):
            return False
        if kind == "lead":
            # A lead time on every row is the one quoted for the order, and not a vendor's.
            cells = (row.cells[index] for rows in sample.jobs for row in rows)
            return any(cell == "" or step_number(cell) == 0 for cell in cells) or (
                bool(sample.long_jobs) and not sample.is_of_whole_job(index)
            )
        is_sum = "total" in concepts(header) and sample.is_of_whole_job(index)
        return unit not in ("days", "weeks") and not is_sum

    def _unit(self, index: int) -> str | None:
        if unit := unit_of(self.table.headers[index]):
            return unit
        has_units = self.sample.holds(index, unit_in_cell, _MOST)
        return (
            next(filter(None, map(unit_in_cell, self.sample.values(index)))) if has_units else None
        )
