"""A what-if's figures in words, the same on the terminal and in the console."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from shopmesh.text import counted, duration_unit
from workers.what_if.result import HeldWork, Interval, Outcome, WhatIfResult

Verdict = Literal["better", "worse", "no change", "unclear", ""]


class Figure(NamedTuple):
    value: str
    interval: str = ""  # empty if every run gave the same


class Row(NamedTuple):
    """`verdict` is empty where neither more nor less is better. `unclear`: luck may explain it."""

    label: str
    current: Figure
    changed: Figure
    difference: Figure
    verdict: Verdict = ""


class _Scale(NamedTuple):
    size: float = 1
    unit: str = ""
    decimals: int = 1

    def figure(self, mean: float, ends: Interval | None = None, sign: str = "") -> Figure:
        def spelled(value: float) -> str:
            rounded = round(value / self.size, self.decimals) + 0.0
            return f"{rounded:{sign if rounded else ''},.{self.decimals}f}"

        low, high = map(spelled, ends or (mean, mean))
        return Figure(f"{spelled(mean)} {self.unit}".rstrip(), f"{low} to {high}" * (low != high))


_SHARE = _Scale(0.01, "%")


def basis(result: WhatIfResult) -> str:
    played = (
        f"{counted(result.jobs, 'recorded job')}, played from {result.first_day} to "
        f"{result.last_day} at the profiles' speeds"
    )
    if result.runs == 1:
        return f"{played}. Neither profile leaves anything to chance, so there are no intervals."
    return f"{played}, {result.runs} times with the same luck on both sides. Intervals are 95 %."


def figure_rows(result: WhatIfResult) -> list[Row]:
    def row(label: str, name: str, scale: _Scale) -> Row:
        return _row(label, result, scale, lambda o: (getattr(o, name), getattr(o.intervals, name)))

    time = _Scale(*duration_unit(result.current.turnaround_minutes))
    return [
        row("Late jobs", "late", _Scale(decimals=int(result.runs > 1))),
        row("Turnaround per job", "turnaround_minutes", time),
        row("Cost", "cost", _Scale(decimals=0 if result.current.cost >= 1000 else 2)),
        row("Utilisation", "mean_utilisation", _SHARE)._replace(verdict=""),
    ]


def machine_rows(result: WhatIfResult) -> list[Row]:
    """Each machine's utilisation: first those that come or go, and then the busiest."""

    def row(machine: str) -> Row:
        def pick(outcome: Outcome) -> tuple[float, Interval] | None:
            share = outcome.utilisation.get(machine)
            return None if share is None else (share, outcome.intervals.utilisation[machine])

        return _row(machine, result, _SHARE, pick)._replace(verdict="")

    shares, in_both = result.changed.utilisation | result.current.utilisation, result.difference
    return [row(m) for m in sorted(shares, key=lambda m: (m in in_both.utilisation, -shares[m]))]


def held_rows(held: HeldWork) -> list[Row]:
    def row(label: str, before: float, after: float, scale: _Scale) -> Row:
        difference = scale.figure(after - before, sign="+")
        verdict: Verdict = "better" if after < before else "worse"
        if difference == scale.figure(0):
            verdict = "no change"
        return Row(label, scale.figure(before), scale.figure(after), difference, verdict)

    sides = held.current, held.changed
    mean_before, mean_after = (side.mean_minutes_left for side in sides)
    last_before, last_after = ((s.last_expected - held.now).total_seconds() / 60 for s in sides)
    mean_scale, last_scale = (_Scale(*duration_unit(m)) for m in (mean_before, last_before))
    return [
        row("Expected to be late", held.current.late, held.changed.late, _Scale()),
        row("The average job is done in", mean_before, mean_after, mean_scale),
        row("The last is done in", last_before, last_after, last_scale),
    ]


def _row(
    label: str,
    result: WhatIfResult,
    scale: _Scale,
    pick: Callable[[Outcome], tuple[float, Interval] | None],
) -> Row:
    before, after, gap = map(pick, (result.current, result.changed, result.difference))
    current, changed = (scale.figure(*side) if side else Figure("none") for side in (before, after))
    if gap is None:
        return Row(label, current, changed, Figure("removed" if before else "new"))
    points = scale._replace(unit="points") if scale is _SHARE else scale
    difference, (low, high) = points.figure(*gap, sign="+"), gap[1]
    verdict: Verdict = "better" if high < 0 else "worse" if low > 0 else "unclear"
    if difference == points.figure(0):
        verdict = "no change"
    return Row(label, current, changed, difference, verdict)
