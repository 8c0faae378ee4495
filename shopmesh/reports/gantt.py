"""Lays out the Gantt chart of a simulation's first run. Closed hours take no room."""

from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from shopsim.arrays import INSTANT, NONE, Flags, Floats, Ints
from shopsim.calendars import DAY_MINUTES, to_time
from shopsim.runs.simulation import Simulation, Spans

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


class Gantt(NamedTuple):
    width: int
    rows: list[tuple[str, list[Bar]]]  # each machine's, then lanes of lead time
    ticks: list[tuple[float, str]]
    left_out: int  # the latest steps, if there are too many to draw


def lay_out_gantt(simulation: Simulation, late: Flags) -> Gantt:
    """Places the bars of the chart. `late` says of each job whether it is late."""
    arrays, profile, spans = simulation.arrays, simulation.shop.profile, simulation.spans()
    rows: list[tuple[str, list[Bar]]] = [(machine.id, []) for machine in profile.machines]
    shown = Spans._make(column[:MOST_BARS] for column in spans)
    if not len(shown.step):
        return Gantt(_NARROWEST, rows, [], 0)
    left_out = len(spans.step) - len(shown.step)
    begins, ends = map(simulation.shop.calendar.working, (shown.start, shown.end))
    first, last = float(begins[0]), float(begins[-1] if left_out else ends.max())
    row, is_away = shown.machine.copy(), shown.machine == NONE
    row[is_away] = len(rows) + _lanes(shown.start[is_away], shown.end[is_away])
    rows += [(LEAD_TIME, []) for _ in range(row.max() + 1 - len(rows))]
    width = int(np.clip(_PIXELS_PER_BAR * np.bincount(row).max(), _NARROWEST, _WIDEST))
    scale = (width - 1) / max(last - first, 1.0)

    zone, job_of = ZoneInfo(profile.timezone), arrays.steps.job_of_step()
    functions = list(simulation.shop.function_index)
    for k, step in enumerate(shown.step.tolist()):
        number = job_of[step]
        what = "lead time" if is_away[k] else functions[arrays.steps.function[step]]
        position = step - arrays.steps.first_step[number] + 1
        start, end = _local(shown.start[k], zone), _local(shown.end[k], zone)
        rows[row[k]][1].append(
            Bar(
                round((begins[k] - first) * scale, 1),
                round(max(1.0, (ends[k] - begins[k]) * scale), 1),
                "late" if late[number] else f"s{number % _SHADES}",
                f"{simulation.ids[number]}, step {position}: {what}, "
                f"{start:%d %b %H:%M} to {end:%d %b %H:%M}",
            )
        )
    return Gantt(width, rows, _ticks(simulation, first, max(last, first + 1), scale), left_out)


def _lanes(starts: Floats, ends: Floats) -> Ints:
    """Lead times run side by side. Each takes the first free lane, or else the one free soonest."""
    lanes, free_at = np.zeros(len(starts), np.int64), np.full(_MOST_LANES, -np.inf)
    for k, (start, end) in enumerate(zip(starts, ends, strict=True)):
        lanes[k] = np.maximum(free_at, start).argmin()
        free_at[lanes[k]] = max(free_at[lanes[k]], end)
    return lanes


def _ticks(
    simulation: Simulation, first: float, last: float, scale: float
) -> list[tuple[float, str]]:
    """Ticks at round local times. One that falls in closed hours moves to the next opening."""
    calendar, zone = simulation.shop.calendar, ZoneInfo(simulation.shop.profile.timezone)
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
