"""Makes a row for each step of a table that has a column for each."""

import re
from collections.abc import Mapping, Sequence

from shopmesh.files.job_tables.header_words import MINUTES_IN, concepts, unit_of
from shopmesh.files.job_tables.samples import is_flag, is_number
from shopmesh.files.job_tables.vocabulary import RULES, STEP_ROWS
from shopmesh.files.problems import UnreadableError, listed, quoted
from shopmesh.files.tables.headers import find_header, key, remark
from shopmesh.files.tables.table import Table
from shopmesh.files.values.cells import Row, check_size, has_no_value, read_yes_or_no

_NUMBERED = re.compile(r"(\D{1,60}?)[ _#.-]*(\d{1,3})(\D{0,60})")
_TICKS = {"\u2713", "\u2714", "\u2611", "\u2705", "\u221a", "\u2022", "\u25cf", "\u2717", "\u00d7"}
_FUNCTION = "each step's column"

# A step of one row: its function, and the cells that it puts under other headers.
_Step = tuple[object, dict[str, object]]


def spread_step_columns(table: Table, named: Sequence[str], given: dict[str, str]) -> None:
    """`named` are the user's columns; `Operation 1`, `Operation 2` are found unasked.

    Adds the column of functions to the table and to `given`.
    """
    groups = _numbered_groups(table.headers)
    if named:
        chosen = [find_header(table.headers, "", name, "--step-columns") for name in named]
    else:
        chosen = _numbered_operations(table, groups, given)
    if not chosen:
        return
    own = next((group for group in groups.values() if set(chosen) <= set(group.values())), None)
    if (own and concepts(_stem(table.headers[chosen[0]])) & {"step", "centre"}) or _hold_names(
        table, chosen
    ):
        numbers = {index: number for number, index in (own or {}).items()}
        beside = {
            s: g for s, g in groups.items() if own and g is not own and g.keys() <= own.keys()
        }
        steps = [_named_steps(row, chosen, numbers, beside) for row in table.rows]
        used = {*chosen, *(index for group in beside.values() for index in group.values())}
    else:
        amount = _quantity_header(table, given)
        cells = [row.cells[index] for row in table.rows for index in chosen]
        only_ticks = all(is_flag(cell) or not is_number(cell) for cell in cells)
        steps = [_ticked_steps(table, row, chosen, amount, only_ticks) for row in table.rows]
        used = set(chosen)
    table.notes.append(f"The steps are in the columns {listed(table.headers[i] for i in chosen)}.")
    _spread(table, steps, used)
    given["activity"] = _FUNCTION


def _stem(header: str) -> str:
    found = _NUMBERED.fullmatch(header)
    return f"{found[1]}{found[3]}".strip() if found else header


def _numbered_groups(headers: Sequence[str]) -> dict[str, dict[int, int]]:
    """For `Hours 1` and `Hours 2`: under `Hours`, the position of each number."""
    groups: dict[str, dict[int, int]] = {}
    for index, header in enumerate(headers):
        if found := _NUMBERED.fullmatch(header):
            groups.setdefault(_stem(header), {})[int(found[2])] = index
    return {stem: group for stem, group in groups.items() if len(group) > 1}


def _numbered_operations(
    table: Table, groups: Mapping[str, dict[int, int]], given: Mapping[str, str]
) -> list[int]:
    plain = {*STEP_ROWS["activity"], "functions", "stepsfunction"}
    if given.get("activity") or given.get("functions") or plain & set(map(key, table.headers)):
        return []
    for rule in (*RULES["activity"], *RULES["machine"]):
        for stem, group in groups.items():
            if rule.matches(stem) and _hold_names(table, list(group.values())):
                return [group[number] for number in sorted(group)]
    return []


def _hold_names(table: Table, columns: Sequence[int]) -> bool:
    cells = [row.cells[i] for row in table.rows for i in columns if not has_no_value(row.cells[i])]
    names = sum(isinstance(c, str) and any(map(str.isalpha, c)) and not is_flag(c) for c in cells)
    is_numbered = all(_NUMBERED.fullmatch(table.headers[index]) for index in columns)
    return is_numbered and 2 * names > len(cells)


def _named_steps(
    row: Row,
    chosen: Sequence[int],
    numbers: Mapping[int, int],
    beside: Mapping[str, dict[int, int]],
) -> list[_Step]:
    return [
        (row.cells[i], {s: row.cells[g[numbers[i]]] for s, g in beside.items() if numbers[i] in g})
        for i in chosen
        if not has_no_value(row.cells[i])
    ]


def _quantity_header(table: Table, given: Mapping[str, str]) -> str:
    if name := given.get("ordered") or given.get("quantity"):
        return table.headers[find_header(table.headers, "quantity", name)]
    plain = [header for header in table.headers if concepts(header) == {"quantity"}]
    ordered = [h for h in table.headers if any(rule.matches(h) for rule in RULES["ordered"])]
    return [*plain, *ordered, "Quantity"][0]


def _ticked_steps(
    table: Table, row: Row, chosen: Sequence[int], amount: str, only_ticks: bool
) -> list[_Step]:
    steps: list[_Step] = []
    for index in chosen:
        header, cell = table.headers[index], row.cells[index]
        unit = unit_of(remark(header))
        function = header[: header.rindex(remark(header))].rstrip(" ([") if unit else header
        if has_no_value(cell) or (is_flag(cell) and not read_yes_or_no(cell)):
            continue
        if is_number(cell) and (unit or not only_ticks):
            timed = f"{'Lead' if unit and MINUTES_IN[unit] > 60 else 'Planned run'} ({unit})"
            if str(cell).strip("0.,"):
                steps.append((function, {timed if unit else amount: cell}))
        elif is_flag(cell) or str(cell) in _TICKS:
            steps.append((function, {}))
        else:
            row.fault = row.fault or (
                f"{quoted(cell)} under {quoted(header)} is neither a tick nor a quantity; "
                "write x or a number, or leave it empty"
            )
    return steps


def _spread(table: Table, steps: list[list[_Step]], used: set[int]) -> None:
    kept = [index for index in range(len(table.headers)) if index not in used]
    headers = [table.headers[index] for index in kept]
    added = dict.fromkeys(name for own in steps for _, cells in own for name in cells)
    table.made_headers = [name for name in (*added, _FUNCTION) if name not in headers]
    headers += table.made_headers
    check_size(sum(map(len, steps)), len(headers))
    if not any(steps) and not all(row.fault for row in table.rows):
        raise UnreadableError("--step-columns: no row has a step in those columns; name others")
    rows = []
    for row, own in zip(table.rows, steps, strict=True):
        fault = row.fault or (None if own else "the job has no step; fill one in")
        for function, cells in own or [("", {})]:
            spread = [row.cells[index] for index in kept] + [""] * len(table.made_headers)
            for name, cell in (cells | {_FUNCTION: function}).items():
                spread[headers.index(name)] = cell
            rows.append(Row(row.number, spread, fault))
    table.file_headers, table.headers, table.rows = table.headers, headers, rows
