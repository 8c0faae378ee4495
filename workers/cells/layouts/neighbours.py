"""Random changes to a layout that keep the rules. Both searches draw on these."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shopsim.arrays import NONE, Flags, Ints
from shopsim.compiling import inlined, kernel
from shopsim.engine.stops import scramble
from workers.cells.request.rules import Rules

Dice = NDArray[np.uint64]  # one element: the state of a stream of random numbers


class Draft(NamedTuple):
    """A layout that is being changed."""

    cell: Ints  # for each machine
    size: Ints  # for each cell
    dice: Dice


def new_draft(rules: Rules, seed: int) -> Draft:
    return Draft(np.empty_like(rules.home), np.empty_like(rules.room), np.array([seed], np.uint64))


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** random.random())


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
def load(draft: Draft, layout: Ints) -> None:
    for cell in range(len(draft.size)):
        draft.size[cell] = 0
    for machine in range(len(layout)):
        draft.cell[machine] = layout[machine]
        draft.size[layout[machine]] += 1


@inlined
def count_used(draft: Draft) -> int:
    used = 0
    for cell in range(len(draft.size)):
        used += draft.size[cell] > 0
    return used


@inlined
def _is_allowed(rules: Rules, draft: Draft) -> bool:
    layout = draft.cell
    for cell in range(len(rules.room)):
        if draft.size[cell] > rules.room[cell]:
            return False
    for machine in range(len(layout)):
        if rules.fixed[machine] and layout[machine] != rules.home[machine]:
            return False
        if layout[machine] != layout[rules.group[machine]]:
            return False
    for pair in range(len(rules.apart)):
        if layout[rules.apart[pair, 0]] == layout[rules.apart[pair, 1]]:
            return False
    within_range = rules.fewest_cells <= count_used(draft) <= rules.most_cells
    return within_range and count_moved(rules, layout) <= rules.most_moved


def keeps_rules(rules: Rules, layout: Ints) -> bool:
    return _keeps_rules(rules, layout, new_draft(rules, 0))


@kernel
def _keeps_rules(rules: Rules, layout: Ints, draft: Draft) -> bool:
    load(draft, layout)
    return _is_allowed(rules, draft)


@inlined
def _put(rules: Rules, draft: Draft, machine: int, cell: int) -> None:
    """Moves a machine with all that must be together with it, unless it is fixed."""
    while not rules.fixed[machine] and draft.cell[machine] != cell:
        draft.size[draft.cell[machine]] -= 1
        draft.size[cell] += 1
        draft.cell[machine] = cell
        machine = rules.partner[machine]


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
def _count_like(similar: Flags, layout: Ints, machine: int) -> int:
    """The machines in its cell that share a function with it, itself included."""
    count = 1
    for other in range(len(layout)):
        count += other != machine and layout[other] == layout[machine] and similar[machine, other]
    return count


@inlined
def _put_with_like(
    rules: Rules, similar: Flags, draft: Draft, machine: int, cell: int, chance: float
) -> None:
    """Each machine like it in its cell comes along with this chance."""
    source = draft.cell[machine]
    _put(rules, draft, machine, cell)
    for other in range(len(draft.cell) if chance else 0):
        if draft.cell[other] == source and similar[machine, other] and uniform(draft.dice) < chance:
            _put(rules, draft, other, cell)


@inlined
def _choose_target(rules: Rules, similar: Flags, draft: Draft, machine: int) -> int:
    """Its home, any cell, or that of another machine, by preference a similar one."""
    dice, layout, kind = draft.dice, draft.cell, uniform(draft.dice)
    if kind < 0.1 and layout[machine] != rules.home[machine]:
        return int(rules.home[machine])
    for tries in range(0 if kind < 0.2 else 40):
        other = _below(dice, len(layout))
        if layout[other] != layout[machine] and (
            kind < 0.7 or tries > 30 or similar[machine, other]
        ):
            return int(layout[other])
    return int((layout[machine] + 1 + _below(dice, len(rules.room) - 1)) % len(rules.room))


@inlined
def _send_one_away(
    rules: Rules, similar: Flags, draft: Draft, cell: int, comer: int, gap: int, in_sets: bool
) -> None:
    """From `cell` to `gap`, where the `comer` came from, or else to some cell with room."""
    for tries_left in range(5, -1, -1):
        machine = _any_in(draft.dice, draft.cell, cell, draft.size[cell])
        if machine == comer or (in_sets and similar[comer, machine]):
            continue
        as_set = in_sets and tries_left > 1
        count, target = _count_like(similar, draft.cell, machine) if as_set else 1, gap
        if draft.size[gap] + count > rules.room[gap] or uniform(draft.dice) < 0.2:
            target = _choose_target(rules, similar, draft, machine)
        if draft.size[target] + count <= rules.room[target] or not tries_left:
            _put_with_like(rules, similar, draft, machine, target, 1.0 * as_set)
            break


@inlined
def _change(rules: Rules, similar: Flags, draft: Draft) -> None:
    """Sends a machine to another cell: alone, with its like, or with its whole cell.

    Like machines that share a cell share a queue, so moving them one by one goes through bad
    layouts on the way to a good one.
    """
    dice, layout = draft.dice, draft.cell
    machine, kind = _below(dice, len(layout)), uniform(dice)
    source, target = layout[machine], _choose_target(rules, similar, draft, machine)
    in_sets = kind < 0.5
    if kind < 0.1:
        for other in range(len(layout)):
            if (layout[other] == source) if kind < 0.02 else similar[machine, other]:
                _put(rules, draft, other, target)
    else:
        chance = 0.5 if kind < 0.15 else 1.0 * in_sets
        _put_with_like(rules, similar, draft, machine, target, chance)

    if draft.size[target] and uniform(dice) < 0.25:
        _send_one_away(rules, similar, draft, target, machine, source, in_sets)
    for _ in range(draft.size[target]):
        if draft.size[target] > rules.room[target]:
            _send_one_away(rules, similar, draft, target, machine, source, in_sets)


@inlined
def _keep_to_cap(rules: Rules, draft: Draft) -> None:
    """At the cap on moved machines, one can leave only if another goes home."""
    excess = count_moved(rules, draft.cell) - rules.most_moved
    for _ in range(4 * len(draft.cell) if excess > 0 else 0):
        machine = _below(draft.dice, len(draft.cell))
        if draft.cell[machine] != rules.home[machine]:
            _put(rules, draft, machine, rules.home[machine])
            excess -= 1
            if not excess:
                break


@inlined
def propose(rules: Rules, similar: Flags, layout: Ints, draft: Draft) -> bool:
    """Writes a neighbour of `layout` into the draft. False: this try gave none within the rules."""
    load(draft, layout)
    while True:
        _change(rules, similar, draft)
        _keep_to_cap(rules, draft)
        # Tight rules leave some layouts no neighbour at one change's distance.
        allowed = _is_allowed(rules, draft)
        if uniform(draft.dice) > (0.1 if allowed else 0.5):
            break
    differences = 0
    for machine in range(len(layout)):
        differences += draft.cell[machine] != layout[machine]
    return allowed and differences > 0
