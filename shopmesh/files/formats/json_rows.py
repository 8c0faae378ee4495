"""Lays out the objects of a JSON or JSON Lines file as rows, with their keys as headers."""

from collections.abc import Iterator
from typing import Any

from shopmesh.files.formats.json_text import TOO_DEEP, NotJsonError, nests_too_deep, parse_json
from shopmesh.files.options import Progress
from shopmesh.files.problems import UnreadableError, listed, quoted
from shopmesh.files.progress import tracked
from shopmesh.files.tables.headers import key
from shopmesh.files.values.cells import Grid, Row, check_size, trim

# The headers under which the steps of a job in the contract's form become lists.
STEP_FUNCTIONS, STEP_QUANTITIES = "steps.function", "steps.quantity"

_STEP_KEYS = {
    **dict.fromkeys(("function", "operation", "activity"), "function"),
    **dict.fromkeys(("quantity", "qty"), "quantity"),
}
_TIMES = ("run_minutes", "run_hours", "lead_hours", "lead_days")
_FURTHER_KEYS = (*_TIMES, "setup_minutes", "setup_hours", "family", "cost")
_STEP_EXAMPLE = 'write it like {"function": "Print", "quantity": 80}'


class RecordRows:
    """Gathers records that need not have the same keys."""

    def __init__(self) -> None:
        self._rows: list[Row] = []
        self._headers: list[str] = []
        self._by_key: dict[str, int] = {}
        self._by_name: dict[str, int] = {}

    def add(self, number: int, record: dict[str, Any], fault: str | None = None) -> None:
        cells: list[object] = [""] * len(self._headers)
        for name, value in record.items():
            index = self._by_name[name] if name in self._by_name else self._place(name)
            if index == len(cells):
                cells.append("")
            if value is None:
                continue
            if cells[index] != "":
                fault = f"the key {quoted(name)} stands twice, in two spellings; remove one"
            cells[index] = trim(value) if isinstance(value, str) else value
        self._rows.append(Row(number, cells, fault))
        if len(self._rows) % 1000 == 0:
            check_size(len(self._rows), len(self._headers))

    def grid(self, form: str, row_word: str) -> Grid:
        for row in self._rows:
            row.cells.extend([""] * (len(self._headers) - len(row.cells)))
        return Grid(form, self._rows, self._headers, row_word, writes_decimal_points=True)

    def _place(self, name: str) -> int:
        index = self._by_name[name] = self._by_key.setdefault(key(name), len(self._headers))
        if index == len(self._headers):
            self._headers.append(name)
            check_size(len(self._rows), len(self._headers))
        return index


def read_json(text: str, is_lines: bool, progress: Progress | None) -> Grid:
    """`is_lines` is what the file's name says; the text has the last word."""
    if nests_too_deep(text):
        raise UnreadableError(TOO_DEEP)
    rows = RecordRows()
    try:
        records = _records(parse_json(text))
    except NotJsonError as error:
        lines = text.split("\n")
        if not _is_json_lines(lines, is_lines):
            raise UnreadableError(error.problem()) from None
        check_size(len(lines), 1)
        for number, record in _line_records(lines, progress):
            _add(rows, number, record)
        return rows.grid("JSON Lines", "line")
    check_size(len(records), 1)
    for index in tracked(range(len(records)), "splitting rows", progress):
        # Each is let go once it is a row, so that the file is not held twice.
        record, records[index] = records[index], None
        _add(rows, index + 1, record)
    return rows.grid("JSON", "item")


def _is_json_lines(lines: list[str], is_lines: bool) -> bool:
    top = [line.strip() for line in lines[:100] if line.strip()][:3]
    whole = [line.startswith("{") and line.endswith("}") for line in top]
    return len(top) > 1 and (whole[0] or (is_lines and any(whole)))


def _line_records(lines: list[str], progress: Progress | None) -> Iterator[tuple[int, Any]]:
    for number, line in enumerate(tracked(lines, "splitting rows", progress), start=1):
        if line := trim(line):
            try:
                yield number, parse_json(line)
            except NotJsonError as error:
                yield number, error


def _records(value: Any) -> list[Any]:
    if isinstance(value, list):
        return value
    if not value or not isinstance(value, dict):
        raise UnreadableError("the JSON is not a job or a list of jobs; write a list of objects")
    keys = {key(name): name for name in value}
    if "machines" in keys:
        raise UnreadableError("this is a shop's profile, where a file of jobs is wanted")
    if "steps" in keys or "functions" in keys or {"id", "product"} <= keys.keys():
        return [value]
    lists = [name for name, item in value.items() if isinstance(item, list)]
    named = [name for name in lists if key(name) in ("jobs", "orders", "data")] or lists
    if len(named) > 1:
        raise UnreadableError(f"any of {listed(named)} could hold the jobs; keep one")
    return value[named[0]] if named else [value]


def _add(rows: RecordRows, number: int, record: Any) -> None:
    if isinstance(record, NotJsonError):
        rows.add(number, {}, str(record))
    elif not isinstance(record, dict):
        rows.add(number, {}, f"{quoted(record)} is not a job; write an object with id and steps")
    else:
        try:
            rows.add(number, _with_steps_as_lists(record))
        except ValueError as error:
            rows.add(number, record, str(error))


def _with_steps_as_lists(record: dict[str, Any]) -> dict[str, Any]:
    name = "steps" if "steps" in record else next((n for n in record if key(n) == "steps"), "")
    steps = record.get(name)
    if not isinstance(steps, list) or (steps and dict not in map(type, steps)):
        return record
    try:
        functions, quantities = [s["function"] for s in steps], [s["quantity"] for s in steps]
    except (KeyError, TypeError):
        functions = quantities = [None]
    if None in functions or None in quantities:
        steps = [_respelt(step, number) for number, step in enumerate(steps, start=1)]
        return _with_steps_as_lists(record | {name: steps})
    del record[name]
    if steps and max(map(len, steps)) > 2:
        for further in _FURTHER_KEYS:
            if any(further in step for step in steps):
                record[f"steps.{further}"] = [step.get(further) for step in steps]
    return record | {STEP_FUNCTIONS: functions, STEP_QUANTITIES: quantities}


def _respelt(step: object, number: int) -> dict[str, Any]:
    if not isinstance(step, dict):
        raise ValueError(f"step {number} is not an object; {_STEP_EXAMPLE}")
    fields = {_STEP_KEYS.get(key(word), ""): value for word, value in step.items()} | step
    if fields.get("quantity") is None and any(
        fields.get(name) is not None and (fields[name] or "run" in name) for name in _TIMES
    ):
        fields["quantity"] = 1
    for needed in ("function", "quantity"):
        if fields.get(needed) is None:
            raise ValueError(f"step {number} has no {needed}; {_STEP_EXAMPLE}")
    return fields
