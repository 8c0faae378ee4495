"""Builds a layout that keeps the rules: by a quick rule of thumb, and exactly where that fails."""

import numpy as np

from messages.errors import InputError
from shopsim.arrays import NONE, Flags, Ints
from workers.cells.request.rules import Rules


class UndecidedError(InputError):
    """No layout was found in time, and it was not proved that there is none."""


def layout_near(rules: Rules, target: Ints) -> Ints | None:
    """A layout within the rules that differs little from `target`. None: there is none."""
    for cells in _choices_of_cells(rules, target):
        layout = _pack(rules, target, cells)
        if layout is not None and rules.moved(layout) <= rules.most_moved:
            return layout
    return nearest_layout(rules, target)


def nearest_layout(rules: Rules, target: Ints) -> Ints | None:
    from workers.cells.layouts.exact import solve  # scipy is slow to import

    layout, is_settled = solve(rules, target)
    if layout is None and not is_settled:
        raise UndecidedError(
            "the rules are so tight that no layout was found in time; "
            "allow more or larger cells, or drop a rule"
        )
    return layout


def _choices_of_cells(rules: Rules, target: Ints) -> list[Ints]:
    """Those that keep the most machines in place, and then the largest."""
    cells = len(rules.room)
    has_fixed = np.bincount(rules.home[rules.fixed], minlength=cells) > 0
    kept = np.minimum(np.bincount(target, minlength=cells), rules.room)
    orders = (np.lexsort((-rules.room, -kept, ~has_fixed)), np.lexsort((-rules.room, ~has_fixed)))
    return [order[: rules.most_cells] for order in orders]


def _pack(rules: Rules, target: Ints, cells: Ints) -> Ints | None:
    """The machines that are hardest to place go first."""
    layout, room = np.full(len(target), NONE), np.zeros_like(rules.room)
    room[cells] = rules.room[cells]
    rivals = np.concatenate([rules.apart, rules.apart[:, ::-1]])
    count = np.bincount(rules.group, minlength=len(target))
    is_fixed = np.bincount(rules.group[rules.fixed], minlength=len(target)) > 0
    rival_count = np.bincount(rules.group[rivals[:, 0]], minlength=len(target))
    hardest_first = np.lexsort((-rival_count, -count, ~is_fixed))

    def place(first: int, anywhere: bool) -> bool:
        members = rules.group == first
        fits = room >= count[first]
        taken = layout[rivals[members[rivals[:, 0]], 1]]
        fits[taken[taken != NONE]] = False
        wish = np.bincount(target[members], minlength=len(room))
        if is_fixed[first]:
            fits &= np.bincount(rules.home[members & rules.fixed], minlength=len(room)) > 0
        elif not anywhere:
            fits &= wish > 0
        if fits.any():
            cell = np.lexsort((room, wish, fits))[-1]
            layout[members] = cell
            room[cell] -= count[first]
        return bool(fits.any())

    waiting = []
    for first in hardest_first[count[hardest_first] > 0]:
        is_hard = is_fixed[first] or count[first] > 1 or rival_count[first]
        if not place(first, anywhere=bool(is_hard)):
            waiting.append(first)
    if not all(place(first, anywhere=True) for first in waiting):
        return None
    return _fill_cells(rules, layout, cells, (count[rules.group] == 1) & ~rules.fixed)


def _fill_cells(rules: Rules, layout: Ints, cells: Ints, is_free: Flags) -> Ints | None:
    """Opens cells, each with a machine from the fullest, until there are enough."""
    empty = [cell for cell in cells if cell not in layout]
    for cell in empty[: max(0, rules.fewest_cells - len(cells) + len(empty))]:
        company = np.bincount(layout)[layout] * is_free
        if company.max() < 2:
            return None
        layout[company.argmax()] = cell
    return layout
