"""From a job file's content to one table, with the steps joined on if they stand elsewhere."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from shopmesh.files import limits
from shopmesh.files.formats import source
from shopmesh.files.formats.choosing import read_grid
from shopmesh.files.formats.workbook import sheet_scores
from shopmesh.files.job_tables.joining import fields_of, join_keys, join_tables
from shopmesh.files.job_tables.step_columns import spread_step_columns
from shopmesh.files.job_tables.vocabulary import JOB_ROWS, PRODUCTS, RULES, STEP_ROWS, WEAK
from shopmesh.files.options import ReadOptions, SecondTable
from shopmesh.files.problems import FileError, UnreadableError, quoted
from shopmesh.files.tables.layout import find_table, header_score
from shopmesh.files.tables.table import Table

_NAMES_STEPS = {"activity", "functions", "step"}
_RULED = ("id", "activity", "machine", "step", "ordered", "due")
_HEADERS_OF_STEPS = 2  # a key and an operation


class Loader:
    """`given` are the user's columns, and gain those that joining and spreading settle.

    `functions` are words that the file is likely to hold, which tell its code page.
    """

    def __init__(
        self, options: ReadOptions, given: dict[str, str], functions: Collection[str]
    ) -> None:
        self._options = options
        self._given = given
        self._functions = functions
        named = {header: header for header in (*given.values(), *options.step_columns)}
        self._score = header_score(
            [JOB_ROWS, STEP_ROWS, WEAK, {"product": PRODUCTS}],
            named,
            lambda text: any(rule.matches(text) for field in _RULED for rule in RULES[field]),
        )

    def load(self, data: bytes, name: str) -> Table:
        data = source.unpack(data, limits.JOB_FILE_BYTES)
        if second := self._options.steps_from:
            if not isinstance(second, SecondTable):
                second = SecondTable(str(second), source.load(Path(second), limits.JOB_FILE_BYTES))
            return self._with_file(self._table(data, name, self._options.sheet), second)
        may_join = source.is_workbook(data) and not self._options.step_columns
        if may_join and (joined := self._joined_sheets(data, name)):
            return joined
        table = self._table(data, name, self._options.sheet)
        spread_step_columns(table, self._options.step_columns, self._given)
        return table

    def _table(self, data: bytes, name: str, sheet: str | None) -> Table:
        notes: list[str] = []
        options = replace(self._options, sheet=sheet)
        grid = read_grid(data, name, self._score, options, notes, self._functions)
        return find_table(grid, self._score, notes)

    def _with_file(self, orders: Table, second: SecondTable) -> Table:
        try:
            steps = self._table(second.data, second.name, None)
        except UnreadableError as error:
            raise FileError(second.name, [error.problem]) from None
        name = Path(second.name).name
        orders.notes += [f"{name}: {note}" for note in steps.notes]
        return join_tables(orders, steps, quoted(name), self._given)

    def _joined_sheets(self, data: bytes, name: str) -> Table | None:
        """The join of a workbook's one sheet of orders with its one sheet of steps."""
        scores = sheet_scores(data, self._score, limits.JOB_FILE_BYTES)
        sheets = [sheet for sheet, score in scores.items() if score >= _HEADERS_OF_STEPS]
        if len(sheets) < 2:
            return None
        tables = {sheet: self._table(data, name, sheet) for sheet in sheets}
        fields = {sheet: fields_of(table, self._given).keys() for sheet, table in tables.items()}
        wanted = (self._options.sheet or "").casefold()
        pairs = [
            (orders, steps)
            for orders in sheets
            if "id" in fields[orders] and not fields[orders] & _NAMES_STEPS
            if orders.casefold() == wanted
            or (not wanted and scores[orders] >= limits.HEADERS_OF_A_TABLE)
            for steps in sheets
            if steps != orders and fields[steps] & {*_NAMES_STEPS, "machine"}
            if join_keys(tables[orders], tables[steps], self._given)
        ]
        if len(pairs) != 1:
            return None
        ((orders, steps),) = pairs
        return join_tables(tables[orders], tables[steps], f"the sheet {quoted(steps)}", self._given)
