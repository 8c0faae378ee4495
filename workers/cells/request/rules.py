"""What a layout must keep to, as arrays.

A layout gives each machine a cell, by position. The cells are today's, then those named only by
`cell_size`, then new ones. A layout may leave some of them empty.
"""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from itertools import combinations, count, islice
from typing import NamedTuple

import numpy as np

from messages.errors import InputError
from messages.shop import ShopProfile
from shopsim.arrays import Flags, Ints
from workers.cells.request.request import MOST_MACHINES, Options


class Rules(NamedTuple):
    room: Ints  # for each cell, the most machines
    fewest_cells: int  # in use
    most_cells: int
    home: Ints  # for each machine, today's cell
    fixed: Flags  # for each machine: it stays at home
    group: Ints  # for each machine, the first of those that must be together with it
    partner: Ints  # for each machine, the next of those, round in a ring
    apart: Ints  # rows of two machines
    most_moved: int

    def moved(self, layout: Ints) -> int:
        return int((layout != self.home).sum())

    def with_cells(self, cells: int) -> "Rules":
        return self._replace(fewest_cells=cells, most_cells=cells)


def plain_rules(room: Ints, home: Ints) -> Rules:
    """Every cell is used, and any machine may go anywhere."""
    size, no_pairs = len(home), np.empty((0, 2), np.int64)
    free, alone = np.zeros(size, np.bool_), np.arange(size)
    return Rules(room, len(room), len(room), home, free, alone, alone, no_pairs, size)


def todays_cells(profile: ShopProfile) -> list[str]:
    """For each machine. Those that name no cell share one."""
    named = {machine.cell for machine in profile.machines}
    unnamed = "main" if "main" not in named else next(iter(_unused_names(named)))
    return [machine.cell or unnamed for machine in profile.machines]


def cell_names(profile: ShopProfile, options: Options) -> list[str]:
    names = list(dict.fromkeys([*todays_cells(profile), *options.cell_size]))
    return names + list(islice(_unused_names(names), max(0, options.cells[1] - len(names))))


def compile_rules(profile: ShopProfile, options: Options) -> Rules:
    """Refuses unknown machines. Whether the rules can be kept is for `check_rules` to say."""
    if len(options.cell_size) > MOST_MACHINES:
        raise InputError(f"--cell-size names more than {MOST_MACHINES} cells")
    names, size = cell_names(profile, options), len(profile.machines)
    fewest, most = options.cells
    usual_room = options.max_machines or -(-size // fewest)
    index = {machine.id: k for k, machine in enumerate(profile.machines)}

    group = np.arange(size)
    for ids in options.together:
        joined = np.isin(group, group[_several(index, ids, "--together")])
        group[joined] = group[joined].min()
    partner = np.arange(size)
    for members in (np.flatnonzero(group == first) for first in np.unique(group)):
        partner[members] = np.roll(members, 1)
    fixed = np.zeros(size, np.bool_)
    fixed[_positions(index, options.fixed, "--fixed")] = True
    pairs = {p for ids in options.apart for p in combinations(_several(index, ids, "--apart"), 2)}
    return Rules(
        room=np.array([options.cell_size.get(name, usual_room) for name in names], np.int64),
        fewest_cells=fewest,
        most_cells=most,
        home=np.array([names.index(name) for name in todays_cells(profile)], np.int64),
        fixed=fixed,
        group=group,
        partner=partner,
        apart=np.array(sorted(pairs), np.int64).reshape(-1, 2),
        most_moved=size if options.max_moved is None else min(size, options.max_moved),
    )


def _unused_names(taken: Iterable[str | None]) -> Iterable[str]:
    used = set(taken)
    return (name for number in count(1) if (name := f"cell-{number}") not in used)


def _positions(index: dict[str, int], ids: Sequence[str], flag: str) -> list[int]:
    for machine in ids:
        if machine not in index:
            near = get_close_matches(machine, index, n=1)
            mend = f"did you mean {near[0]!r}?" if near else "use the ids in the shop's profile"
            raise InputError(f"{flag}: the shop has no machine {machine!r}; {mend}")
    return sorted({index[machine] for machine in ids})


def _several(index: dict[str, int], ids: Sequence[str], flag: str) -> list[int]:
    positions = _positions(index, ids, flag)
    if len(positions) < 2:
        raise InputError(f"{flag} needs two or more different machines, like {flag} A,B")
    return positions
