"""Refuses a request that no layout can meet, and shows the arithmetic."""

from collections.abc import Iterable, Iterator
from itertools import compress

import numpy as np

from messages.errors import InputError
from messages.shop import ShopProfile
from workers.cells.layouts.construct import layout_near, nearest_layout
from workers.cells.request.request import Options
from workers.cells.request.rules import Rules, cell_names, compile_rules

_NAMES_SHOWN = 6


def check_rules(profile: ShopProfile, options: Options) -> None:
    """Raises `InputError` unless some layout keeps the rules."""
    rules, names = compile_rules(profile, options), cell_names(profile, options)
    ids = [machine.id for machine in profile.machines]
    for faults in (
        _too_little_room(rules),
        _faults_of_groups(rules, ids, names),
        _faults_of_fixed(rules, ids, names),
        _too_many_apart(rules, options.apart),
    ):
        for fault in faults:
            raise InputError(fault)
    if layout_near(rules, rules.home) is None:
        raise InputError(_too_many_moved(rules, names) or _no_layout(rules))


def _too_little_room(rules: Rules) -> Iterator[str]:
    machines, largest = len(rules.home), np.sort(rules.room)[::-1][: rules.most_cells]
    if largest.sum() < machines:
        cells, room = len(largest), int(largest[0])
        if largest[-1] == room:
            yield (
                f"{machines} machines do not fit: {_count(cells, 'cell')} x {room} machines = "
                f"{cells * room}; allow --cells {-(-machines // room)} "
                f"or --max-machines {-(-machines // cells)}"
            )
        yield (
            f"{machines} machines do not fit: the largest {cells} cells hold "
            f"{' + '.join(map(str, largest))} = {largest.sum()}; allow more cells or larger ones"
        )
    groups = len(set(rules.group.tolist()))
    if groups < rules.fewest_cells:
        parts = _count(machines, "machine")
        if groups < machines:
            parts += f", which --together joins into {_count(groups, 'set')},"
        yield f"{parts} cannot fill {rules.fewest_cells} cells; ask for --cells {groups} or fewer"


def _faults_of_groups(rules: Rules, ids: list[str], names: list[str]) -> Iterator[str]:
    for first in np.flatnonzero(np.bincount(rules.group) > 1):
        members = rules.group == first
        if members.sum() > rules.room.max():
            yield (
                f"{members.sum()} machines must be together ({_list(compress(ids, members))}), "
                f"and the largest cell holds {rules.room.max()}; "
                f"allow --max-machines {members.sum()}"
            )
        fixed = np.flatnonzero(members & rules.fixed)
        for one, other in ((fixed[0], k) for k in fixed if rules.home[k] != rules.home[fixed[0]]):
            yield (
                f"{ids[one]!r} and {ids[other]!r} must be together, but they are fixed in cells "
                f"{names[rules.home[one]]!r} and {names[rules.home[other]]!r}; let one of them move"
            )
    for one, other in rules.apart[rules.group[rules.apart[:, 0]] == rules.group[rules.apart[:, 1]]]:
        yield f"{ids[one]!r} and {ids[other]!r} must be both together and apart; drop one rule"


def _faults_of_fixed(rules: Rules, ids: list[str], names: list[str]) -> Iterator[str]:
    held_in = np.full(len(rules.home), -1)
    held_in[rules.group[rules.fixed]] = rules.home[rules.fixed]
    held_in = held_in[rules.group]
    occupied = np.unique(held_in[held_in >= 0])
    for cell in occupied:
        if (held := held_in == cell).sum() > rules.room[cell]:
            yield (
                f"{held.sum()} machines must stand in cell {names[cell]!r} "
                f"({_list(compress(ids, held))}), which holds {rules.room[cell]}; "
                f"let {held.sum() - rules.room[cell]} move, or make it larger with --cell-size"
            )
    if len(occupied) > rules.most_cells:
        yield (
            f"the fixed machines stand in {len(occupied)} cells "
            f"({_list(names[cell] for cell in occupied)}), and at most {rules.most_cells} may be "
            f"used; allow --cells {len(occupied)}"
        )
    for one, other in rules.apart:
        if held_in[one] == held_in[other] >= 0:
            yield (
                f"{ids[one]!r} and {ids[other]!r} must be apart, but neither can leave cell "
                f"{names[held_in[one]]!r}; let one of them move"
            )


def _too_many_apart(rules: Rules, apart: Iterable[Iterable[str]]) -> Iterator[str]:
    for ids in (list(dict.fromkeys(listed)) for listed in apart):
        if len(ids) > rules.most_cells:
            yield (
                f"{len(ids)} machines must be apart ({_list(ids)}), which takes {len(ids)} cells, "
                f"and at most {rules.most_cells} may be used; allow --cells {len(ids)}"
            )


def _too_many_moved(rules: Rules, names: list[str]) -> str | None:
    if rules.most_moved == len(rules.home):
        return None
    layout = nearest_layout(rules._replace(most_moved=len(rules.home)), rules.home)
    if layout is None:
        return None
    needed, leaving = rules.moved(layout), np.bincount(rules.home[layout != rules.home])
    terms = [f"{leaving[cell]} out of {names[cell]!r}" for cell in np.flatnonzero(leaving)]
    return (
        f"the other rules cannot be kept without moving {_count(needed, 'machine')} "
        f"({' + '.join(terms)}), and --max-moved is {rules.most_moved}; allow --max-moved {needed}"
    )


def _no_layout(rules: Rules) -> str:
    sizes = np.sort(np.bincount(rules.group))[::-1]
    demands = [
        f"sets of {' + '.join(map(str, sizes[sizes > 1]))} together" if sizes[0] > 1 else "",
        f"{_count(len(rules.apart), 'pair')} apart" if len(rules.apart) else "",
        f"{rules.fixed.sum()} fixed" if rules.fixed.any() else "",
    ]
    cells = f"{rules.fewest_cells} to {rules.most_cells}".removeprefix(f"{rules.most_cells} to ")
    return (
        f"no layout puts {len(rules.home)} machines in {cells} of the cells, which hold "
        f"{' + '.join(map(str, rules.room))}, with {' and '.join(filter(None, demands))}; "
        "allow another number of cells or larger ones, or drop a rule"
    )


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _list(names: Iterable[object]) -> str:
    every = [repr(name) for name in names]
    more = f" and {len(every) - _NAMES_SHOWN} more" if len(every) > _NAMES_SHOWN else ""
    return ", ".join(every[:_NAMES_SHOWN]) + more
