"""Random changes to a layout that keep the rules. Both searches draw on these."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shopsim.arrays import NONE, Flags, Ints
from shopsim.compiling import inlined, kernel
from shopsim.engine.stops import scramble
from workers.cells.rules import Rules

Dice = NDArray[np.uint64]  # one element: the state of a stream of random numbers


class Draft(NamedTuple):
    """A layout that is being changed."""

    cell: Ints  # for each machine
    size: Ints  # for each cell
    dice: Dice


def new_draft(rules: Rules, seed: int) -> Draft:
    return Draft(np.empty_like(rules.home), np.empty_like(rules.room), np.array([seed], np.uint64))


@inlined
def uniform(dice: Dice) -> float:
    dice[0] += np.uint64(0x9E3779B97F4A7C15)
    return float(scramble(dice[0]) >> np.uint64(11)) / 2.0**53


@inlined
def tolerance(dice: Dice, temperature: float) -> float:
    """How much worse a change may be and still be taken, by the rule of simulated annealing."""
    return -temperature * math.log1p(-uniform(dice))


@inlined
def _below(dice: Dice, limit: int) -> int:
    return int(uniform(dice) * limit)


@inlined
def copy_layout(source: Ints, target: Ints) -> None:
    for machine in range(len(source)):
        target[machine] = source[machine]


@inlined
def count_moved(rules: Rules, layout: Ints) -> int:
    moved = 0
    for machine in range(len(layout)):
        moved += layout[machine] != rules.home[machine]
    return moved


@inlined
def _load(draft: Draft, layout: Ints) -> None:
    for cell in range(len(draft.size)):
        draft.size[cell] = 0
    for machine in range(len(layout)):
        draft.cell[machine] = layout[machine]
        draft.size[layout[machine]] += 1


@inlined
def _is_allowed(rules: Rules, draft: Draft) -> bool:
    layout, used = draft.cell, 0
    for cell in range(len(rules.room)):
        if draft.size[cell] > rules.room[cell]:
            return False
        used += draft.size[cell] > 0
    for machine in range(len(layout)):
        if rules.fixed[machine] and layout[machine] != rules.home[machine]:
            return False
        if layout[machine] != layout[rules.group[machine]]:
            return False
    for pair in range(len(rules.apart)):
        if layout[rules.apart[pair, 0]] == layout[rules.apart[pair, 1]]:
            return False
    within_range = rules.fewest_cells <= used <= rules.most_cells
    return within_range and count_moved(rules, layout) <= rules.most_moved


def keeps_rules(rules: Rules, layout: Ints) -> bool:
    return _keeps_rules(rules, layout, new_draft(rules, 0))


@kernel
def _keeps_rules(rules: Rules, layout: Ints, draft: Draft) -> bool:
    _load(draft, layout)
    return _is_allowed(rules, draft)


@inlined
def _put(rules: Rules, draft: Draft, machine: int, cell: int) -> None:
    """Moves a machine with all that must be together with it, unless it is fixed."""
    if not rules.fixed[machine]:
        for other in range(rules.group[machine], len(draft.cell)):
            if rules.group[other] == rules.group[machine]:
                draft.size[draft.cell[other]] -= 1
                draft.size[cell] += 1
                draft.cell[other] = cell


@inlined
def _any_in(dice: Dice, layout: Ints, cell: int, size: int) -> int:
    """One of the `size` machines in a cell."""
    skip = _below(dice, size)
    for machine in range(len(layout)):
        if layout[machine] == cell:
            if not skip:
                return machine
            skip -= 1
    return NONE


@inlined
def _change(rules: Rules, similar: Flags, draft: Draft) -> None:
    """Sends a machine to another cell: alone, for another, with its like, or with its cell."""
    dice, layout = draft.dice, draft.cell
    machine, kind = _below(dice, len(layout)), uniform(dice)
    source = layout[machine]
    target = (source + 1 + _below(dice, len(rules.room) - 1)) % len(rules.room)
    if source != rules.home[machine] and uniform(dice) < 0.2:
        target = rules.home[machine]
    elif not draft.size[target] and uniform(dice) < 0.8:  # seldom is a new cell a gain
        target = layout[_below(dice, len(layout))]

    for other in range(len(layout)):
        comes_too = kind < 0.02 or (kind < 0.2 and similar[machine, other])
        if layout[other] == source and (other == machine or comes_too):
            _put(rules, draft, other, target)

    swap = kind > 0.7 or not draft.size[source]
    for _ in range(2 * draft.size[target]):
        if not swap and draft.size[target] <= rules.room[target]:
            break
        other = _any_in(dice, layout, target, draft.size[target])
        if other == NONE:
            break
        if kind >= 0.2 or not similar[machine, other]:
            _put(rules, draft, other, source)
        swap = False


@inlined
def propose(rules: Rules, similar: Flags, layout: Ints, draft: Draft) -> bool:
    """Writes a neighbour of `layout` into the draft. False: this try gave none within the rules."""
    _load(draft, layout)
    while True:
        _change(rules, similar, draft)
        # Tight rules leave some layouts no neighbour at one change's distance.
        allowed = _is_allowed(rules, draft)
        if uniform(draft.dice) > (0.1 if allowed else 0.5):
            break
    differences = 0
    for machine in range(len(layout)):
        differences += draft.cell[machine] != layout[machine]
    return allowed and differences > 0
