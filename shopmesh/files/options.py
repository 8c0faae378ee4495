"""What a user can tell the readers about a file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

DateOrder = Literal["day-first", "month-first", "year-first"]
DecimalMark = Literal["point", "comma"]

# Called now and then with the name of a stage, and the share of it that is done.
Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class ReadOptions:
    """What is left out is worked out from the file.

    `columns` gives the header of a field; an empty header says that no column holds it.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    timezone: str | None = None
    dates: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    skip_bad: bool = False
    progress: Progress | None = None
