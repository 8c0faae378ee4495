"""Lays out the Gantt chart of a simulation or of a shop's plan. Closed hours take no room."""

from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from shopsim.arrays import INSTANT, NONE, Flags, Floats, Ints
from shopsim.calendars import DAY_MINUTES, to_time
from shopsim.runs.simulation import Simulation, Spans
from shopsim.shop import Shop

MOST_BARS = 12_000  # a browser draws so many at once, and the page stays near 2 MB
LEAD_TIME = "(lead time)"

_PIXELS_PER_BAR = 8  # on the busiest row
_NARROWEST, _WIDEST = 920, 12_000
_PIXELS_PER_TICK = 120
_TICK_MINUTES = (1, 5, 15, 30, 60, 120, 240, 480, 720)
_SHADES = 4
_MOST_LANES = 12


class Bar(NamedTuple):
    left: float
    width: float
    look: str  # a CSS class: late, or one of the shades that tell jobs apart
    text: str
    job: str


class StepLabel(NamedTuple):
    job: str
    place: int  # of the job among all, which chooses its shade
    number: int
    function: str
    is_late: bool


class Gantt(NamedTuple):
    width: int
    rows: list[tuple[str, list[Bar]]]  # each machine's, then lanes of lead time
    ticks: list[tuple[float, str]]
    left_out: int  # the latest steps, if there are too many to draw


def lay_out_gantt(simulation: Simulation, late: Flags) -> Gantt:
    """Places the bars of the chart. `late` says of each job whether it is late."""
    steps, functions = simulation.arrays.steps, list(simulation.shop.function_index)
    job_of = steps.job_of_step()

    def label(step: int) -> StepLabel:
        job, function = job_of[step], steps.function[step]
        number, name = (
            step - steps.first_step[job] + 1,
            "" if function == NONE else functions[function],
        )
        return StepLabel(simulation.ids[job], job, number, name, late[job])

    return lay_out_spans(simulation.shop, simulation.spans(), label, MOST_BARS)


def lay_out_spans(
    shop: Shop, spans: Spans, label: Callable[[int], StepLabel], most_bars: int
) -> Gantt:
    """Places a bar for each of the earliest spans. `label` says what a span's step is."""
    profile = shop.profile
    rows: list[tuple[str, list[Bar]]] = [(machine.id, []) for machine in profile.machines]
    shown = Spans._make(column[:most_bars] for column in spans)
    if not len(shown.step):
        return Gantt(_NARROWEST, rows, [], len(spans.step))
    left_out = len(spans.step) - len(shown.step)
    begins, ends = map(shop.calendar.working, (shown.start, shown.end))
    first, last = float(begins[0]), float(begins[-1] if left_out else ends.max())
    row, is_away = shown.machine.copy(), shown.machine == NONE
    row[is_away] = len(rows) + _lanes(shown.start[is_away], shown.end[is_away])
    rows += [(LEAD_TIME, []) for _ in range(row.max() + 1 - len(rows))]
    width = int(np.clip(_PIXELS_PER_BAR * np.bincount(row).max(), _NARROWEST, _WIDEST))
    scale = (width - 1) / max(last - first, 1.0)

    zone = ZoneInfo(profile.timezone)
    for k, step in enumerate(map(label, shown.step.tolist())):
        what = "lead time" if is_away[k] else step.function
        start, end = _local(shown.start[k], zone), _local(shown.end[k], zone)
        rows[row[k]][1].append(
            Bar(
                round((begins[k] - first) * scale, 1),
                round(max(1.0, (ends[k] - begins[k]) * scale), 1),
                "late" if step.is_late else f"s{step.place % _SHADES}",
                f"{step.job}, step {step.number}: {what}, {start:%d %b %H:%M} to {end:%d %b %H:%M}",
                step.job,
            )
        )
    return Gantt(width, rows, _ticks(shop, first, max(last, first + 1), scale), left_out)


def _lanes(starts: Floats, ends: Floats) -> Ints:
    """Lead times run side by side. Each takes the first free lane, or else the one free soonest."""
    lanes, free_at = np.zeros(len(starts), np.int64), np.full(_MOST_LANES, -np.inf)
    for k, (start, end) in enumerate(zip(starts, ends, strict=True)):
        lanes[k] = np.maximum(free_at, start).argmin()
        free_at[lanes[k]] = max(free_at[lanes[k]], end)
    return lanes


def _ticks(shop: Shop, first: float, last: float, scale: float) -> list[tuple[float, str]]:
    """Ticks at round local times. One that falls in closed hours moves to the next opening."""
    calendar, zone = shop.calendar, ZoneInfo(shop.profile.timezone)
    apart = _PIXELS_PER_TICK / scale
    every = next((minutes for minutes in _TICK_MINUTES if minutes >= apart), DAY_MINUTES)
    ticks, working = [], first
    while working <= last:
        clock = float(calendar.clock(working, starting=True))
        local = _local(clock, zone)
        past_midnight = (
            local.hour * 60 + local.minute + (local.second + local.microsecond / 1e6) / 60
        )
        working = max(
            working, calendar.working(clock + (-past_midnight + INSTANT) % every - INSTANT)
        )
        local = _local(calendar.clock(working, starting=True), zone)
        label = f"{local:%a %d %b}" if every == DAY_MINUTES else f"{local:%a %d %b %H:%M}"
        if working <= last:
            ticks.append((round((working - first) * scale, 1), label))
        working += apart
    return ticks


def _local(clock: float, zone: ZoneInfo) -> datetime:
    return to_time(float(clock)).astimezone(zone)
