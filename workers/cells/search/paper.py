"""The published method: cut the function graph, cover the cuts, then swap and simulate.

Three gaps are mended. The cover passes over full cells, and leftover machines go only where there
is room. Swap and simulate tries every change that a threshold offers, judges each on several
replications, and keeps one that saves moves at no more late jobs.
"""

from collections.abc import Callable, Iterator

import networkx as nx
import numpy as np

from shopsim.arrays import NONE, Flags, Floats, Ints
from workers.cells.layouts.construct import UndecidedError, layout_near
from workers.cells.layouts.exact import settle
from workers.cells.layouts.neighbours import keeps_rules
from workers.cells.request.rules import Rules, plain_rules
from workers.cells.search.flow import Flows, fewest_moves, flows_of

# Per cent of the open time: a machine above alpha is busy, and one below tau is idle.
_FIRST_ALPHA, _ALPHA_STEP, _TAU = 90, 5, 40
_CUT_ROUNDS = 3

# A layout's late jobs and moves, and its machines' utilisation from 0 to 1.
Simulate = Callable[[Ints], tuple[tuple[float, float], Floats]]


def function_graph(follows: Floats) -> "nx.Graph[int]":
    """An edge's weight is how often one function follows the other, either way round."""
    graph: nx.Graph[int] = nx.from_numpy_array(follows + follows.T)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return graph


def cut(graph: "nx.Graph[int]", parts: int, random: np.random.Generator) -> Ints:
    """Cuts the function graph into parts of about equal size, with little weight between them."""
    start = np.arange(len(graph)) % parts
    flows = flows_of(np.eye(len(graph)), nx.to_numpy_array(graph))
    return fewest_moves(plain_rules(np.bincount(start), start), flows, start, random, _CUT_ROUNDS)


def cover(able: Flags, wanted: Flags, room: Ints) -> Ints:
    """Places machines so that each cell can do the functions `wanted[cell]`; the rest are NONE."""
    layout, uncovered, room = np.full(len(able), NONE), wanted.astype(np.float64), room.copy()
    while True:
        gain = (able @ uncovered.T) * (layout == NONE)[:, None] * (room > 0)
        if not gain.any():
            return layout
        machine, cell = np.unravel_index(gain.argmax(), gain.shape)
        layout[machine] = cell
        room[cell] -= 1
        uncovered[cell, able[machine]] = 0


def place_leftovers(able: Flags, wanted: Flags, room: Ints, layout: Ints) -> Ints:
    """Each goes where it can do the most of the cell's functions; at a tie, to the emptiest."""
    layout, use = layout.copy(), able @ wanted.T.astype(np.float64)
    room = room - np.bincount(layout[layout != NONE], minlength=len(room))
    for machine in sorted(np.flatnonzero(layout == NONE), key=lambda m: -use[m].max()):
        cell = max(np.flatnonzero(room > 0), key=lambda c: (use[machine, c], room[c]))
        layout[machine] = cell
        room[cell] -= 1
    return layout


def first_layout(rules: Rules, flows: Flows, random: np.random.Generator) -> Ints | None:
    """Steps 1 to 3, for `rules.most_cells` cells. None: the rules allow no such layout.

    The study knows no rule but a cell's size. Where its layout breaks another, a layout nearby
    that keeps them all is taken.
    """
    try:
        least_upheaval = layout_near(rules, rules.home)
        if least_upheaval is None:
            return None
        cells, able = np.unique(least_upheaval), flows.able > 0
        part = cut(function_graph(flows.follows), len(cells), random)
        wanted = np.arange(len(cells))[:, None] == part
        # The part with the most able machines gets the largest cell.
        wanted = wanted[np.argsort((able @ wanted.T).sum(axis=0), kind="stable")]
        cells = cells[np.argsort(rules.room[cells], kind="stable")]
        room = rules.room[cells]
        layout = settle(
            rules, cells[place_leftovers(able, wanted, room, cover(able, wanted, room))]
        )
        return layout if keeps_rules(rules, layout) else layout_near(rules, layout)
    except UndecidedError:
        return None


def swap_and_simulate(
    rules: Rules, similar: Flags, layout: Ints, simulate: Simulate, most_trials: int
) -> Ints:
    """Step 4: brings idle machines to busy ones like them, while the simulation shows a gain."""
    figures, utilisation = simulate(layout)
    alpha, tried = _FIRST_ALPHA, {layout.tobytes()}
    while alpha > _TAU:
        for changed in _changes(rules, similar, layout, 100 * utilisation, alpha):
            if changed.tobytes() in tried or not keeps_rules(rules, changed):
                continue
            if len(tried) > most_trials:
                return layout
            tried.add(changed.tobytes())
            new_figures, new_utilisation = simulate(changed)
            if new_figures < figures:
                layout, figures, utilisation = changed, new_figures, new_utilisation
                break
        else:
            alpha -= _ALPHA_STEP
    return layout


def _changes(
    rules: Rules, similar: Flags, layout: Ints, percent: Floats, alpha: int
) -> Iterator[Ints]:
    """Brings an idle machine to a busy one like it: the busiest and the idlest first."""
    idlest_first = np.argsort(percent, kind="stable")
    for busy in (m for m in idlest_first[::-1] if percent[m] > alpha):
        is_here = layout == layout[busy]
        can_help = similar[busy] & (percent < _TAU) & ~is_here
        can_leave = ~similar[busy] & (percent < alpha) & is_here
        for idle in idlest_first[can_help[idlest_first]]:
            changed = layout.copy()
            changed[idle] = layout[busy]
            if is_here.sum() < rules.room[layout[busy]]:
                yield changed
                continue
            for sent_back in idlest_first[can_leave[idlest_first]]:
                swapped = changed.copy()
                swapped[sent_back] = layout[idle]
                yield swapped
