"""An axis of a plot. Places are percentages, so a plot fits any width without scaling its text."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

_TICKS = 6
# Without it, a difference of one job would fill the plot.
_LEAST_SPAN = 4
_UNITS = ((1e9, "G"), (1e6, "M"), (1e3, "k"), (1, ""))


@dataclass(frozen=True)
class Axis:
    title: str
    ticks: tuple[float, ...]

    @classmethod
    def around(cls, title: str, values: Iterable[float]) -> "Axis":
        """An axis with round ticks that enclose the values, and never go below 0."""
        found = list(values)
        margin = max(0.04 * (max(found) - min(found)), (_LEAST_SPAN - max(found) + min(found)) / 2)
        low = max(0, min(found) - margin)
        high = max(max(found) + margin, low + _LEAST_SPAN)
        return cls._between(title, low, high)

    @classmethod
    def from_zero(cls, title: str, values: Iterable[float]) -> "Axis":
        """For bars, which may also hang below 0."""
        found = [0, *values]
        return cls._between(title, min(found), max(*found, min(found) + _LEAST_SPAN))

    @classmethod
    def _between(cls, title: str, low: float, high: float) -> "Axis":
        power = 10 ** math.floor(math.log10((high - low) / _TICKS))
        step = next(k * power for k in (1, 2, 5, 10, 20) if k * power * _TICKS >= high - low)
        first, last = math.floor(low / step), math.ceil(high / step)
        return cls(title, tuple(k * step for k in range(first, last + 1)))

    def x(self, value: float) -> str:
        return f"{100 * self._share(value):.2f}%"

    def y(self, value: float) -> str:
        return f"{100 - 100 * self._share(value):.2f}%"

    def length(self, difference: float) -> str:
        return f"{100 * abs(difference) / (self.ticks[-1] - self.ticks[0]):.2f}%"

    @staticmethod
    def short(tick: float) -> str:
        size, unit = next((s, u) for s, u in _UNITS if abs(tick) >= s or not u)
        return f"{tick / size:.4g}{unit}"

    def _share(self, value: float) -> float:
        return min(1, (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0]))
