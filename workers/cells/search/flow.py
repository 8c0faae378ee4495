"""Cuts the moves between cells without simulating.

A job moves when the cell of its last machine cannot do its next step. Where each function has one
machine, the count of that is exact, and this is graph partitioning. Where it has several, each is
taken to do a share of the work by its speed and its shifts.
"""

from typing import NamedTuple

import numpy as np

from shopsim.arrays import Flags, Floats, Ints, JobArrays
from shopsim.compiling import inlined, kernel
from shopsim.shop import Shop
from shopsim.timing import mean_and_variance
from workers.cells.layouts.neighbours import Draft, copy_layout, new_draft, propose, tolerance
from workers.cells.request.rules import Rules
from workers.cells.search.tuning import SEARCH
from workers.cells.search.workload import (
    availability,
    machine_steps,
    steps_with_a_next,
    timed_shares,
)


class Flows(NamedTuple):
    """How jobs pass from function to function, for the functions that the jobs use."""

    follows: Floats  # [f, g]: how often function g comes right after function f
    able: Floats  # [machine, function]: 1 or 0
    onward: Floats  # [machine, function]: how many jobs go from the machine on to the function
    similar: Flags  # [machine, machine]: they share a function

    def is_exact(self) -> bool:
        """With one machine to a function, a layout settles the moves and changes no queue."""
        return bool(self.able.sum(axis=0).max() == 1)


class CellFlows(NamedTuple):
    """The sums of `Flows` over each cell's machines."""

    able: Floats
    onward: Floats


def shop_flows(shop: Shop, jobs: JobArrays) -> Flows:
    rows, steps = shop.arrays.capabilities, machine_steps(jobs)
    # Where steps have their own times, only their mean time compares a function's machines.
    is_timed = timed_shares(shop, steps)[rows.function] > 0
    minutes = np.where(is_timed, mean_and_variance(rows, steps, 0)[0], rows.minutes_per_unit)
    speed = np.zeros((len(shop.machine_index), len(shop.function_index)))
    speed[rows.machine, rows.function] = availability(shop, jobs) / np.maximum(minutes, 1e-12)
    used, function = np.unique(steps.function, return_inverse=True)
    before, follows = steps_with_a_next(steps), np.zeros((len(used), len(used)))
    np.add.at(follows, (function[before], function[before + 1]), 1)
    return flows_of(speed[:, used], follows)


def flows_of(speed: Floats, follows: Floats) -> Flows:
    """`speed[machine, function]` is 0 where the machine cannot do the function."""
    able = np.ascontiguousarray(speed > 0, np.float64)
    return Flows(follows, able, speed / speed.sum(axis=0) @ follows, able @ able.T > 0)


def fewest_moves(
    rules: Rules, flows: Flows, layout: Ints, random: np.random.Generator, rounds: int = 1
) -> Ints:
    """A layout with few moves: the best of `rounds` annealings, each from the end of the last."""
    layout, best, least = layout.copy(), layout.copy(), np.inf
    wanted = SEARCH.flow_steps_per_machine * len(layout)
    steps = min(wanted, SEARCH.most_flow_work // len(layout))
    # A short round could not mend what a hot start undoes.
    usual_heat = float(flows.onward.sum()) / len(layout) * min(1, 3 * steps / wanted)
    for _ in range(rounds):
        shape = (len(rules.room), flows.able.shape[1])
        tally, found = CellFlows(np.zeros(shape), np.zeros(shape)), layout.copy()
        np.add.at(tally.able, layout, flows.able)
        np.add.at(tally.onward, layout, flows.onward)
        heat = usual_heat * random.uniform(0.2, 0.8)
        draft = new_draft(rules, int(random.integers(2**63)))
        _anneal(rules, flows, tally, layout, found, draft, steps, heat)
        if (moves := expected_moves(flows, found)) < least:
            best, least = found, moves
    return best


def expected_moves(flows: Flows, layout: Ints) -> float:
    able_in_own_cell = (layout[:, None] == layout) @ flows.able
    return float(flows.onward[able_in_own_cell == 0].sum())


@inlined
def _add(flows: Flows, tally: CellFlows, machine: int, cell: int, sign: float) -> float:
    """Puts a machine into a cell's tally, or takes it out. Returns the change in moves."""
    change = 0.0
    for function in range(flows.able.shape[1]):
        able, onward = tally.able[cell, function], tally.onward[cell, function]
        change -= onward * (able == 0)
        able += sign * flows.able[machine, function]
        onward += sign * flows.onward[machine, function]
        change += onward * (able == 0)
        tally.able[cell, function], tally.onward[cell, function] = able, onward
    return change


@inlined
def _retally(flows: Flows, tally: CellFlows, before: Ints, after: Ints) -> float:
    change = 0.0
    for machine in range(len(before)):
        if before[machine] != after[machine]:
            change += _add(flows, tally, machine, before[machine], -1.0)
            change += _add(flows, tally, machine, after[machine], 1.0)
    return change


@kernel
def _anneal(
    rules: Rules,
    flows: Flows,
    tally: CellFlows,
    layout: Ints,
    best: Ints,
    draft: Draft,
    steps: int,
    heat: float,
) -> None:
    above_best = 0.0
    for step in range(steps):
        if propose(rules, flows.similar, layout, draft):
            change = _retally(flows, tally, layout, draft.cell)
            if change > tolerance(draft.dice, heat * (1 - step / steps) ** 2):
                _retally(flows, tally, draft.cell, layout)
                continue
            copy_layout(draft.cell, layout)
            above_best += change
            if above_best < -1e-9:
                above_best = 0.0
                copy_layout(layout, best)
