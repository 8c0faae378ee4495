"""The attributes of a history's jobs, as arrays."""

import zlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from shopsim.arrays import Floats, Ints
from shopsim.steps import join_columns
from workers.turnaround.floor.rows import JobRow

_LARGEST = 1e15  # trees are grown on 32-bit numbers


class Attribute(NamedTuple):
    """A value for each row. Both are 0 where the job lacks it."""

    codes: Ints  # equal for equal values, in every process
    numbers: Floats  # 0 for a text


def attributes_of(rows: Sequence[JobRow]) -> dict[str, Attribute]:
    found: dict[str, Attribute] = {}
    for place, row in enumerate(rows):
        for name, value in (row.job.attributes or {}).items():
            if name not in found:
                found[name] = _absent(len(rows))
            if isinstance(value, str):
                text = value.strip().casefold()
            else:
                text = f"{value:.15g}"
                found[name].numbers[place] = max(-_LARGEST, min(value, _LARGEST))
            found[name].codes[place] = 1 + zlib.crc32(text.encode(errors="replace"))
    return found


def join_attributes(
    first: Mapping[str, Attribute], rows: int, later: Mapping[str, Attribute], later_rows: int
) -> dict[str, Attribute]:
    return {
        name: Attribute._make(
            join_columns(first.get(name) or _absent(rows), later.get(name) or _absent(later_rows))
        )
        for name in {**first, **later}
    }


def _absent(rows: int) -> Attribute:
    return Attribute(np.zeros(rows, np.int64), np.zeros(rows))
