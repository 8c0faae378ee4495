"""Lays out the Gantt chart of a simulation's first run. Closed hours take no room."""

from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from shopsim.arrays import INSTANT, Flags
from shopsim.calendars import DAY_MINUTES, to_time
from shopsim.runs.simulation import Simulation

MOST_BARS = 12_000  # a browser draws so many at once, and the page stays near 2 MB

_PIXELS_PER_BAR = 8  # on the busiest row
_NARROWEST, _WIDEST = 920, 12_000
_PIXELS_PER_TICK = 120
_TICK_MINUTES = (1, 5, 15, 30, 60, 120, 240, 480, 720)
_SHADES = 4


class Bar(NamedTuple):
    left: float
    width: float
    look: str  # a CSS class: late, or one of the shades that tell jobs apart
    text: str


class Gantt(NamedTuple):
    width: int
    rows: dict[str, list[Bar]]  # by machine
    ticks: list[tuple[float, str]]
    left_out: int  # the latest steps, if there are too many to draw


def lay_out_gantt(simulation: Simulation, late: Flags) -> Gantt:
    """Places the bars of the chart. `late` says of each job whether it is late."""
    records, arrays, profile = simulation.first_run, simulation.arrays, simulation.shop.profile
    shown = np.argsort(records.start, kind="stable")[:MOST_BARS]
    rows: dict[str, list[Bar]] = {machine.id: [] for machine in profile.machines}
    if not len(shown):
        return Gantt(_NARROWEST, rows, [], 0)
    left_out = len(records.start) - len(shown)
    first = float(records.start[shown[0]])
    last = float(records.start[shown[-1]] if left_out else records.end.max())
    busiest = np.bincount(records.machine[shown]).max()
    width = int(np.clip(_PIXELS_PER_BAR * busiest, _NARROWEST, _WIDEST))
    scale = (width - 1) / max(last - first, 1.0)

    zone, job_of = ZoneInfo(profile.timezone), arrays.steps.job_of_step()
    functions = list(simulation.shop.function_index)
    for step in shown.tolist():
        number = job_of[step]
        function = functions[arrays.steps.function[step]]
        position = step - arrays.steps.first_step[number] + 1
        start, end = (_local(clocks[step], zone) for clocks in simulation.step_clocks)
        rows[profile.machines[records.machine[step]].id].append(
            Bar(
                round((records.start[step] - first) * scale, 1),
                round(max(1.0, (records.end[step] - records.start[step]) * scale), 1),
                "late" if late[number] else f"s{number % _SHADES}",
                f"{simulation.ids[number]}, step {position}: {function}, "
                f"{start:%d %b %H:%M} to {end:%d %b %H:%M}",
            )
        )
    return Gantt(width, rows, _ticks(simulation, first, max(last, first + 1), scale), left_out)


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
