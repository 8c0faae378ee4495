"""A queueing model of a layout: a rough guess at its delay and moves, far quicker than a run.

Jobs flow along the tree of their routes. They stay in a cell that can do their next step, and
there they wait for that cell's machines alone. Otherwise they move, and spread over the able cells
by how much time each has to spare. The model only suggests layouts; the simulator judges them.
"""

import math
from typing import NamedTuple

import numpy as np

from shopsim.arrays import NONE, Flags, Floats, Ints, JobArrays
from shopsim.compiling import inlined, kernel
from shopsim.shop import Shop
from shopsim.timing import mean_and_variance
from workers.cells.layouts.neighbours import (
    Draft,
    copy_layout,
    count_used,
    load,
    log_uniform,
    new_draft,
    propose,
    tolerance,
)
from workers.cells.request.rules import Rules
from workers.cells.search.workload import availability, machine_steps

# Past this utilisation the wait grows in a straight line, as it does over a finite horizon.
_SATURATED = 0.9
_SHARE_WITH_SETUP = 0.5  # a guess: the other steps follow one of the same function
_COST_OF_A_CELL = 0.005  # as a share; the model cannot tell whether a lone machine helps
_WORK_IN_A_SECOND = 400_000_000


class QueueNetwork(NamedTuple):
    parent: Ints  # a node is a step with all that came before it; NONE for a first step
    function: Ints  # for each node
    jobs: Floats  # for each node, how many pass it
    machine: Ints  # for each row of `Capabilities` that is of use, like the next two
    row_function: Ints
    capacity: Floats  # how many average steps it could do in the time that the jobs span
    wait_minutes: Floats  # for each function: a step's mean time, raised for how much steps vary
    move_minutes: float


class Scratch(NamedTuple):
    """All but the last two are by function and cell."""

    machines: Floats
    capacity: Floats
    share: Floats  # of the jobs that may go to any cell
    stayed: Floats
    done: Floats
    busy: Floats
    place: Floats  # [node, cell]: the share of the node's jobs that are done there
    utilisation: Floats  # for each machine


def build_network(shop: Shop, jobs: JobArrays) -> QueueNetwork:
    nodes: dict[tuple[int, int], int] = {}
    steps = machine_steps(jobs)
    node_of_step, functions = [], steps.function.tolist()
    for first, end in zip(steps.first_step[:-1], steps.first_step[1:], strict=True):
        node = NONE
        for function in functions[first:end]:
            node = nodes.setdefault((node, function), len(nodes))
            node_of_step.append(node)
    parent, function = np.array(list(nodes)).T.copy()

    rows, available = shop.arrays.capabilities, availability(shop, jobs)
    count = np.bincount(steps.function, minlength=len(shop.function_index))
    # A machine that can do none of a function's steps must not seem to keep them in its cell.
    available[count[rows.function] == 0] = 1.0
    kept = available > 0
    row_function, available = rows.function[kept], available[kept]
    minutes, variance = (each[kept] for each in mean_and_variance(rows, steps, _SHARE_WITH_SETUP))
    minutes = np.maximum(minutes, 1e-6)
    square = minutes**2 + variance
    wait = np.bincount(row_function, (minutes + square / minutes) / 2) / np.bincount(row_function)
    # Jobs that come all at once still take as long as the busiest function needs.
    busiest = (np.maximum(count, 1) / np.bincount(row_function, available / minutes)).max()
    horizon = max(np.ptp(jobs.ready), busiest)
    return QueueNetwork(
        parent,
        function,
        np.bincount(node_of_step).astype(np.float64),
        rows.machine[kept],
        row_function,
        horizon * available / minutes,
        wait,
        shop.arrays.move_minutes,
    )


def affordable_steps(rules: Rules, network: QueueNetwork) -> int:
    """About as many as take a second."""
    for_each_cell = 2 * len(network.parent) + 6 * len(network.wait_minutes)
    return _WORK_IN_A_SECOND // (for_each_cell * len(rules.room) + 8 * len(network.machine) + 200)


def suggest(
    rules: Rules,
    network: QueueNetwork,
    similar: Flags,
    layout: Ints,
    steps: int,
    random: np.random.Generator,
) -> Ints:
    """Anneals from a layout, at a random price for a move.

    The model's loads and waits are shaken too, or it would repeat its own mistakes every time.
    """
    network = network._replace(
        capacity=network.capacity * random.uniform(0.5, 1.3),
        wait_minutes=network.wait_minutes * random.lognormal(0, 0.6, len(network.wait_minutes)),
    )
    shape = (len(network.wait_minutes), len(rules.room))
    tables: list[Floats] = [np.empty(shape) for _ in Scratch._fields[:-2]]
    tables += [np.empty((len(network.parent), len(rules.room))), np.empty(len(layout))]
    scratch = Scratch(*tables)
    usual_wait = float(np.average(network.wait_minutes[network.function], weights=network.jobs))
    price = network.move_minutes + usual_wait * log_uniform(random, 0.05, 10)
    heat = log_uniform(random, 0.03, 0.5) / len(layout)
    layout, draft = layout.copy(), new_draft(rules, int(random.integers(2**63)))
    _anneal(rules, network, similar, scratch, layout, draft, price, heat, steps)
    return layout


@inlined
def _clear(table: Floats) -> None:
    for row in range(table.shape[0]):
        for column in range(table.shape[1]):
            table[row, column] = 0.0


@inlined
def _spread_by_spare_time(scratch: Scratch) -> None:
    for function in range(len(scratch.share)):
        total = 1e-300
        for cell in range(scratch.share.shape[1]):
            spare = max(0.05, 1 - scratch.busy[function, cell])
            scratch.share[function, cell] = scratch.capacity[function, cell] * spare
            total += scratch.share[function, cell]
        for cell in range(scratch.share.shape[1]):
            scratch.share[function, cell] *= 1 / total


@inlined
def _flow(network: QueueNetwork, scratch: Scratch) -> float:
    """Sends the jobs down the tree, and returns their moves."""
    _clear(scratch.stayed)
    _clear(scratch.done)
    place, moves = scratch.place, 0.0
    for node in range(len(network.parent)):
        parent, function, jobs = network.parent[node], network.function[node], network.jobs[node]
        free = 1.0
        for cell in range(place.shape[1]):
            stays = (
                place[parent, cell] if parent != NONE and scratch.machines[function, cell] else 0.0
            )
            place[node, cell] = stays
            scratch.stayed[function, cell] += jobs * stays
            free -= stays
        for cell in range(place.shape[1]):
            place[node, cell] += free * scratch.share[function, cell]
            scratch.done[function, cell] += jobs * place[node, cell]
        moves += jobs * free * (parent != NONE)
    return moves


@inlined
def _utilise(network: QueueNetwork, scratch: Scratch, layout: Ints) -> None:
    for machine in range(len(layout)):
        scratch.utilisation[machine] = 0.0
    for row in range(len(network.machine)):
        machine, function = network.machine[row], network.row_function[row]
        at = function, layout[machine]
        scratch.utilisation[machine] += scratch.done[at] / scratch.capacity[at]
    _clear(scratch.busy)
    for row in range(len(network.machine)):
        machine, function = network.machine[row], network.row_function[row]
        at = function, layout[machine]
        scratch.busy[at] += scratch.utilisation[machine] / scratch.machines[at]


@inlined
def _queue(utilisation: float, machines: float) -> float:
    """The mean wait in steps' times, by Sakasegawa's formula for several servers."""
    busy = min(utilisation, _SATURATED)
    wait: float = busy ** (math.sqrt(2 * machines + 2) - 1) / (machines * (1 - busy))
    return wait * (1 + (utilisation - busy) / (1 - _SATURATED))


@inlined
def _cost(network: QueueNetwork, scratch: Scratch, layout: Ints, price: float) -> float:
    _clear(scratch.machines)
    _clear(scratch.capacity)
    _clear(scratch.busy)
    for row in range(len(network.machine)):
        at = network.row_function[row], layout[network.machine[row]]
        scratch.machines[at] += 1
        scratch.capacity[at] += network.capacity[row]
    for _ in range(2):
        _spread_by_spare_time(scratch)
        moves = _flow(network, scratch)
        _utilise(network, scratch, layout)

    cost = moves * price
    for function in range(len(scratch.done)):
        machines = busy = free = waits = 0.0
        for cell in range(scratch.done.shape[1]):
            at = function, cell
            machines += scratch.machines[at]
            busy += scratch.busy[at] * scratch.machines[at]
            free += scratch.done[at] - scratch.stayed[at]
            if scratch.stayed[at] > 0:
                waits += scratch.stayed[at] * _queue(scratch.busy[at], scratch.machines[at])
        cost += network.wait_minutes[function] * (waits + free * _queue(busy / machines, machines))
    return cost


@kernel
def _anneal(
    rules: Rules,
    network: QueueNetwork,
    similar: Flags,
    scratch: Scratch,
    layout: Ints,
    draft: Draft,
    price: float,
    heat: float,
    steps: int,
) -> None:
    cost = np.inf
    load(draft, layout)
    for step in range(steps):
        if not step or propose(rules, similar, layout, draft):
            new_cost = _cost(network, scratch, draft.cell, price)
            new_cost *= 1 + _COST_OF_A_CELL * count_used(draft)
            if new_cost <= cost + tolerance(draft.dice, heat * new_cost * (1 - step / steps) ** 2):
                cost = new_cost
                copy_layout(draft.cell, layout)
