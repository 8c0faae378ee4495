"""Gathers the rows of one shop into the keys and values of its profile."""

from typing import Any

from messages import ShopProfile
from shopmesh.files.profile_parts.checking import check_profile
from shopmesh.files.profile_parts.columns import OF_BREAKDOWNS, OF_DESTINATION, OF_FUNCTION, OF_SHOP
from shopmesh.files.profile_parts.faults import KeyPath, ProfileFault
from shopmesh.files.tables.table import BadRowError, Table
from shopmesh.files.values.cells import Row


class ShopRows:
    """Remembers where each value came from, so that a fault can name its row and column."""

    def __init__(self, table: Table, shop_id: str, first: Row) -> None:
        self._table = table
        self._raw: dict[str, Any] = {"id": shop_id, "machines": [], "operators": []}
        self._origins: dict[KeyPath, tuple[Row, str | None]] = {(): (first, None)}
        self._positions: dict[tuple[str, str], int] = {}

    def add(self, row: Row, cells: dict[str, Any]) -> None:
        for name in OF_SHOP:
            self._put(row, cells, name, (name,))
        if cells.keys() & OF_DESTINATION:
            self._add_destination(row, cells)
        if cells.keys() <= {"shop", *OF_SHOP, *OF_DESTINATION}:
            return
        is_of_operators = "operators" in cells and not cells.keys() & {
            "machine",
            "units_per_hour",
            "pace",
        }
        for name in ("function",) if is_of_operators else ("machine", "function"):
            self._require(row, cells, name)
        if not is_of_operators and "pace" not in cells:
            mend = "fill it in, or give a pace of 1 if the steps bring their own running time"
            self._require(row, cells, "units_per_hour", mend)
        function = cells["function"]
        if not is_of_operators:
            self._add_machine(row, cells, function)
        self._put(row, cells, "wait_minutes", ("waits", function, "minutes"))
        self._put(row, cells, "wait_variability", ("waits", function, "variability"))
        for operator in cells.get("operators", ()):
            path = self._entry(row, "operators", operator)
            skills = self._raw["operators"][path[1]].setdefault("functions", [])
            skills += [] if function in skills else [function]
            self._put(row, cells, "operator_shifts", (*path, "shifts"))

    def profile(self, timezone: str | None) -> ShopProfile | None:
        if timezone:
            self._raw.setdefault("timezone", timezone)
        checked = check_profile(self._raw, self._table.notes)
        if isinstance(checked, ShopProfile):
            return checked
        for fault in checked:
            if self._raw["machines"] or not self._table.problems:
                self._complain(fault)
        return None

    def _require(
        self, row: Row, cells: dict[str, Any], name: str, mend: str = "fill it in"
    ) -> None:
        if name not in cells:
            what = "empty" if name in self._table.columns else f"there is no {name}"
            self._table.complain(row, name, f"{what}; {mend}")
            raise BadRowError

    def _add_destination(self, row: Row, cells: dict[str, Any]) -> None:
        self._require(row, cells, "destination", "name the place, or write * for anywhere else")
        self._raw.setdefault("destinations", {}).setdefault(cells["destination"], {})
        for key in ("hours", "cost"):
            self._put(row, cells, f"destination_{key}", ("destinations", cells["destination"], key))

    def _add_machine(self, row: Row, cells: dict[str, Any], function: str) -> None:
        path = self._entry(row, "machines", cells["machine"])
        for name in ("cell", "cost_per_hour", "downtime"):
            self._put(row, cells, name, (*path, name))
        for name in OF_BREAKDOWNS:
            self._put(row, cells, name, (*path, "breakdowns", name))
        self._put(row, cells, "machine_shifts", (*path, "shifts"))
        for name in OF_FUNCTION:
            self._put(row, cells, name, (*path, "functions", function, name))

    def _entry(self, row: Row, kind: str, name: str) -> tuple[str, int]:
        position = self._positions.setdefault((kind, name), len(self._raw[kind]))
        if position == len(self._raw[kind]):
            self._raw[kind].append({"id": name})
            self._origins[kind, position] = row, None
        return kind, position

    def _put(self, row: Row, cells: dict[str, Any], name: str, path: KeyPath) -> None:
        """A value may stand once or on each of its rows, but they must agree."""
        if name not in cells:
            return
        owner: Any = self._raw
        for part in path[:-1]:
            owner = owner[part] if isinstance(part, int) else owner.setdefault(part, {})
        earlier, _ = self._origins.setdefault(path, (row, name))
        if name in ("holidays", "special_days") and earlier is not row:
            # A new list, since rows with the same text share theirs.
            owner[name] = owner[name] + [day for day in cells[name] if day not in owner[name]]
        elif owner.setdefault(path[-1], cells[name]) != cells[name]:
            cause = f"{self._table.place(earlier)} gives another value; make them agree"
            self._table.complain(row, name, cause)

    def _complain(self, fault: ProfileFault) -> None:
        path = fault.path
        while path not in self._origins:
            path = path[:-1]
        row, name = self._origins[path]
        named = "" if name or not fault.path else f"{fault.path[-1]}: "
        self._table.complain(row, name, named + fault.cause)
