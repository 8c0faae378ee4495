"""Downtime, breakdowns and the ends of shifts."""

import math

import numpy as np

from shopsim.arrays import INSTANT, NONE, Stops
from shopsim.calendars import END_CLOCK
from shopsim.engine.indexing import part
from shopsim.engine.state import Records


@part
def scramble(bits: np.uint64) -> np.uint64:
    """The output function of the SplitMix64 generator."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@part
def _exponential(machine: Records, mean: float) -> float:
    machine.random += np.uint64(0x9E3779B97F4A7C15)
    uniform = float(scramble(machine.random) >> np.uint64(11)) / 2.0**53
    return -mean * math.log1p(-uniform)


@part
def planned_stop(stops: Stops, who: int, time: float) -> tuple[float, float]:
    """The first stop of a machine or an operator that is not over at `time`."""
    low, high = stops.first[who], stops.after_last[who]
    while low < high:
        middle = (low + high) >> 1
        if stops.end[middle] > time + INSTANT:
            high = middle
        else:
            low = middle + 1
    if low == stops.after_last[who]:
        return np.inf, np.inf
    return stops.begin[low], stops.end[low]


@part
def _off_shift(stops: Stops, machine: int, time: float) -> tuple[float, float]:
    return planned_stop(stops, len(stops.first) - len(stops.mean_uptime) + machine, time)


@part
def work_so_far(
    stops: Stops, machine: int, time: float, minutes: float, now: float
) -> tuple[float, float]:
    """Of work that began at an earlier `time`: when it ended, or else now, and the minutes left."""
    while True:
        leaves, returns = _off_shift(stops, machine, time)
        worked = max(0.0, min(leaves, now) - time)
        if worked >= minutes:
            return time + minutes, 0.0
        minutes -= worked
        if returns >= now:
            return now, minutes
        time = returns


@part
def machine_stop(stops: Stops, machines: Records, machine: int, time: float) -> tuple[float, float]:
    """The first stop, planned or not, that is not over at `time`, which must never go back."""
    state = machines[machine]
    while state.repaired_at <= time + INSTANT:
        state.fails_at = state.repaired_at + _exponential(state, stops.mean_uptime[machine])
        state.repaired_at = state.fails_at + _exponential(state, stops.mean_repair[machine])
        if state.fails_at > END_CLOCK:  # or a step of a million years would take long to simulate
            state.fails_at = state.repaired_at = np.inf
    begin, end = planned_stop(stops, machine, time)
    leaves, returns = _off_shift(stops, machine, time)
    if leaves < begin:
        begin, end = leaves, returns
    if state.fails_at < begin:
        begin, end = state.fails_at, state.repaired_at
    state.clear_until = begin
    return begin, end


@part
def span_of_work(
    stops: Stops, machines: Records, machine: int, operator: int, time: float, minutes: float
) -> tuple[float, float]:
    """When so much work starts and ends, with a pause whenever machine or operator stops."""
    start = np.inf
    while True:
        begin, end = machine_stop(stops, machines, machine, time)
        if operator != NONE:
            leaves, returns = planned_stop(stops, len(machines) + operator, time)
            if leaves < begin:
                begin, end = leaves, returns
        if time + minutes <= begin + INSTANT:
            return min(start, time), time + minutes
        if begin > time + INSTANT:
            start = min(start, time)
            minutes -= begin - time
        time = end
