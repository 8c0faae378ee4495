"""Joins a table of orders with a table of their steps, on the job's id or on its product."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

from shopmesh.files.job_tables.header_words import concepts
from shopmesh.files.job_tables.matching import Matcher
from shopmesh.files.job_tables.vocabulary import JOB_ROWS, PRODUCTS, RULES, STEP_ROWS, WEAK
from shopmesh.files.problems import UnreadableError, listed, quoted
from shopmesh.files.tables.headers import key
from shopmesh.files.tables.layout import drop_summaries
from shopmesh.files.tables.table import Join, Table
from shopmesh.files.values.cells import Row, check_size, read_name
from shopmesh.text import counted

_SHORTEST_TELLING_KEY = 4  # 1, 2 and 10 stand in many columns by chance


def fields_of(table: Table, given: Mapping[str, str]) -> dict[str, int]:
    """The columns by which a table can be joined, and those that show it to hold steps."""
    keys = [key(header) for header in table.headers]
    table.columns = {f: keys.index(key(h)) for f, h in given.items() if h and key(h) in keys}
    matcher = Matcher(table, {})
    with suppress(UnreadableError):
        matcher.by_spelling(STEP_ROWS, ["id", "machine", "step"])
        matcher.by_spelling({"activity": STEP_ROWS["activity"], "functions": JOB_ROWS["functions"]})
        matcher.by_words({field: RULES[field] for field in ("id", "activity", "machine", "step")})
        matcher.by_spelling({"product": PRODUCTS})
        matcher.by_spelling(WEAK, ["id"])
    found, table.columns = table.columns, {}
    return found


def join_keys(orders: Table, steps: Table, given: Mapping[str, str]) -> tuple[str, int, int] | None:
    """The field that the tables share, and its column in each."""
    for field, left, right in _pairs(orders, steps, given):
        if not orders.rows or _names(orders, left) & _names(steps, right):
            return field, left, right
    return None


def join_tables(orders: Table, steps: Table, name: str, given: dict[str, str]) -> Table:
    """A row for each step of each order. `name` is that of `steps`. Adds the keys to `given`."""
    if not (keys := join_keys(orders, steps, given)):
        raise UnreadableError(
            f"{name} shares no job id or product with the jobs. It has {steps.listed_headers()}; "
            "give --column id=HEADER or --column product=HEADER for the column that both have"
        )
    field, left, right = keys
    own = fields_of(orders, given)
    orders.columns = {"id": own.get("id", left)}
    drop_summaries(orders, "id")
    routes = _routes(steps, right, name)
    kept = [i for i, header in enumerate(steps.headers) if header and i != right]
    headers = _step_headers(orders, [steps.headers[i] for i in kept], given, field == "product")
    given.setdefault(field, orders.headers[left])
    if "id" in own:
        given.setdefault("id", orders.headers[own["id"]])
    matches = [routes.get(_name(order.cells[left]), []) for order in orders.rows]
    check_size(sum(map(len, matches)), len(orders.headers) + len(kept))
    rows = []
    for order, route in zip(orders.rows, matches, strict=True):
        for step in route:
            cells = [*order.cells, *(step.cells[i] for i in kept), step.number]
            fault = step.fault and f"row {step.number} of {name} {step.fault}"
            rows.append(Row(order.number, cells, order.fault or fault))
        if not route:
            fault = f"{name} has no step for {quoted(_name(order.cells[left]))}; add its steps"
            rows.append(Row(order.number, [*order.cells, *[""] * (len(kept) + 1)], fault))
    notes = orders.notes
    notes.append(
        f"The steps come from {name}, joined on {quoted(orders.headers[left])}."
        + " Their quantities and running times are those of one unit." * (field == "product")
    )
    if field == "id" and (strays := [job for job in routes if job not in _names(orders, left)]):
        notes.append(
            f"Left out the steps of {counted(len(strays), 'unlisted job')}: {listed(strays)}."
        )
    join = Join(name, len(orders.headers), field == "product")
    return Table(orders.grid, [*orders.headers, *headers, ""], rows, notes, join=join)


def _pairs(orders: Table, steps: Table, given: Mapping[str, str]) -> Iterator[tuple[str, int, int]]:
    """Surest first: a known header in each, then any column with the same values."""
    ours, theirs = fields_of(orders, given), fields_of(steps, given)
    # A plain "id" is most often the row's own.
    is_plain = "id" in theirs and key(steps.headers[theirs["id"]]) == "id"
    for field in ("product", "id") if is_plain else ("id", "product"):
        if field in ours and field in theirs:
            yield field, ours[field], theirs[field]
    for field in ("id", "product"):
        known = _names(orders, ours[field]) if field in ours else set()
        telling = {n for n in known if len(n) >= _SHORTEST_TELLING_KEY or not n.isdecimal()}
        for index in range(len(steps.headers)):
            if 2 * len(telling & _names(steps, index)) > len(known):
                yield field, ours[field], index


def _name(cell: object) -> str:
    with suppress(ValueError):
        return read_name(cell)
    return str(cell)


def _names(table: Table, index: int) -> set[str]:
    return {_name(row.cells[index]) for row in table.rows} - {""}


def _routes(steps: Table, index: int, name: str) -> dict[str, list[Row]]:
    """The rows of each key. A key may stand on the first of its rows only, if all keys do."""
    steps.columns = {"id": index}
    drop_summaries(steps, "id")
    keys = [_name(row.cells[index]) for row in steps.rows]
    is_continued = len({*keys, ""}) - 1 == len(keys) - keys.count("")
    routes: dict[str, list[Row]] = {}
    above = ""
    for row, own in zip(steps.rows, keys, strict=True):
        above = own or (above if is_continued else "")
        if not above:
            header = quoted(steps.headers[index])
            raise UnreadableError(f"row {row.number} of {name} has no {header}; fill it in")
        routes.setdefault(above, []).append(row)
    return routes


def _step_headers(
    orders: Table, headers: list[str], given: dict[str, str], is_by_product: bool
) -> list[str]:
    """A header that the orders have too is marked as the step's, as exports mark their lines."""
    taken = set(map(key, orders.headers))
    marked = [f"Operations/{header}" if key(header) in taken else header for header in headers]
    for header, own in zip(headers, marked, strict=True):
        if is_by_product and concepts(header) - {"each"} == {"quantity"}:
            given.setdefault("unit_quantity", own)
    return marked
