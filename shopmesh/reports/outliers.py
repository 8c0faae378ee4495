"""Keeps a far-off layout from flattening the designs in a chart."""

import math
from collections.abc import Sequence

_SPANS = 3  # a point may lie so many times the designs' own span beyond them


def chart_limit(designs: Sequence[float], others: Sequence[float]) -> float:
    """The largest value that is drawn in its place. Larger ones are drawn at this one."""
    low, high = min(designs), max(designs)
    reach = high + _SPANS * max(high - low, high / 10, 1) if high > low else math.inf
    return min(reach, max(high, *others, 0))
