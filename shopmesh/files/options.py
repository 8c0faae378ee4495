"""What a user can tell the readers about a file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

DateOrder = Literal["day-first", "month-first", "year-first"]
DecimalMark = Literal["point", "comma"]

# Called now and then with the name of a stage, and the share of it that is done.
Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class SecondTable:
    """The content of a file of steps, which is joined to the jobs. `name` is for messages."""

    name: str
    data: bytes = field(repr=False)


@dataclass(frozen=True)
class ReadOptions:
    """What is left out is worked out from the file.

    `columns` gives the header of a field; an empty header says that no column holds it.
    `attributes` are the headers to keep in each job's attributes, and `step_columns` those that
    stand for one step each. `steps_from` is a second table, of the jobs' steps. `finished` are
    further statuses that mean finished.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    timezone: str | None = None
    dates: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    skip_bad: bool = False
    progress: Progress | None = None
    attributes: Sequence[str] = ()
    step_columns: Sequence[str] = ()
    steps_from: Path | str | SecondTable | None = None
    finished: Sequence[str] = ()
