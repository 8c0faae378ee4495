"""Lists every layout within the rules, where there are few enough to try them all."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shopsim.arrays import NONE, Flags, Ints
from shopsim.compiling import inlined, kernel
from workers.cells.request.rules import Rules

Layouts = NDArray[np.int16]

# Dead ends cost time too. This many steps take a fraction of a second.
_MOST_STEPS = 50_000_000


class _Partial(NamedTuple):
    layout: Ints  # NONE from the machine that is next to be placed
    size: Ints
    twin: Ints  # for each cell, an earlier one that could swap names with it, or NONE
    apart: Flags  # [machine, machine]


def every_layout(rules: Rules, most: int) -> Layouts | None:
    """Layouts that differ only in the names of like cells come once. None: more than `most`."""
    machines = len(rules.home)
    apart = np.zeros((machines, machines), np.bool_)
    apart[rules.apart[:, 1], rules.apart[:, 0]] = True
    partial = _Partial(np.full(machines, NONE), np.zeros_like(rules.room), _twins(rules), apart)
    found = np.empty((most, machines), np.int16)
    count = _list_layouts(rules, partial, found)
    return None if count == NONE else found[:count].copy()


def _twins(rules: Rules) -> Ints:
    counts_moved = rules.most_moved < len(rules.home)
    unlike_any = set(rules.home[rules.fixed | counts_moved].tolist())
    twin, latest = np.full(len(rules.room), NONE), dict[int, int]()
    for cell, room in enumerate(rules.room.tolist()):
        if cell not in unlike_any:
            twin[cell], latest[room] = latest.get(room, NONE), cell
    return twin


@inlined
def _fits(rules: Rules, partial: _Partial, machine: int, cell: int) -> bool:
    layout, size, twin = partial.layout, partial.size, partial.twin[cell]
    if size[cell] == rules.room[cell] or (twin != NONE and not size[twin]):
        return False
    if rules.fixed[machine] and cell != rules.home[machine]:
        return False
    if rules.group[machine] != machine and cell != layout[rules.group[machine]]:
        return False
    for other in range(machine if len(rules.apart) else 0):
        if partial.apart[machine, other] and layout[other] == cell:
            return False
    return True


@kernel
def _list_layouts(rules: Rules, partial: _Partial, found: Layouts) -> int:
    """Depth first: each step takes a machine out of its cell and tries it in the next."""
    layout, size = partial.layout, partial.size
    machine = count = used = moved = 0
    for _ in range(_MOST_STEPS // len(size)):
        cell = layout[machine]
        if cell != NONE:
            size[cell] -= 1
            used -= size[cell] == 0
            moved -= cell != rules.home[machine]
        cell += 1
        while cell < len(size) and not _fits(rules, partial, machine, cell):
            cell += 1
        if cell == len(size):
            if not machine:
                return count
            layout[machine] = NONE
            machine -= 1
            continue

        layout[machine] = cell
        used += size[cell] == 0
        size[cell] += 1
        moved += cell != rules.home[machine]
        left = len(layout) - 1 - machine
        if moved > rules.most_moved or not rules.fewest_cells - left <= used <= rules.most_cells:
            continue
        if left:
            machine += 1
        elif count == len(found):
            break
        else:
            for each in range(len(layout)):
                found[count, each] = layout[each]
            count += 1
    return NONE
