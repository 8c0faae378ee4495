"""The dynamic programme. A state is the room left in every row after the first so many jobs.

Only states that are reached are kept, equal ones are merged, and those whose bound is below the
target are dropped. If more than `width` remain, the best go on, and the run is no longer a proof.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shopsim.compiling import inlined, kernel
from workers.routing.knapsack.batch import Floats, Ints
from workers.routing.knapsack.bounds import Tables
from workers.routing.knapsack.budget import SLICE_STEPS, Budget
from workers.routing.knapsack.problem import QUANTA, Knapsack

_MOST_BYTES = 200e6
_MIXER = -7046029254386353131  # 2**64 over the golden ratio, signed


class DpOutcome(NamedTuple):
    choice: Ints | None  # the best assignment found that may reach the target
    unseen: float  # a bound on the assignments dropped for width; -inf if there were none


class _States(NamedTuple):
    room: Floats  # [state, row]
    profit: Floats
    bound: Floats
    key: Ints  # a hash of the room


class _Children(NamedTuple):
    bound: Floats
    move: NDArray[np.int32]  # the parent times the job's count of options, plus the option's place
    scratch: Floats
    slot: NDArray[np.int32]  # a hash table of states


def widest(problem: Knapsack) -> int:
    options = int(np.diff(problem.first_option).max())
    state_bytes = 16 * len(problem.capacity) + 4 * problem.jobs + 20 * options + 64
    return max(1, int(_MOST_BYTES / state_bytes))


def steps_per_width(problem: Knapsack) -> float:
    return 2.5 * len(problem.row) + 8 * len(problem.profit) + problem.jobs * _copy_steps(problem)


def _copy_steps(problem: Knapsack) -> float:
    return 40 + 0.3 * len(problem.capacity)


def run_dp(
    problem: Knapsack, tables: Tables, bound: float, target: float, width: int, budget: Budget
) -> DpOutcome:
    """`bound` is that of the tables before any job is placed."""
    if bound < target:
        return DpOutcome(None, -np.inf)
    jobs, rows, width = problem.jobs, len(problem.capacity), min(width, widest(problem))
    options = np.diff(problem.first_option)
    most = width * int(options.max())
    slots = np.empty(4 * width, np.int32)
    children = _Children(np.empty(most), np.empty(most, np.int32), np.empty(most), slots)
    even, odd = (
        _States(
            np.empty((width, rows)), np.zeros(width), np.empty(width), np.zeros(width, np.int64)
        )
        for _ in range(2)
    )
    even.room[0], even.bound[0] = problem.capacity, bound
    trail = np.empty((jobs, width), np.int32)
    state_steps = steps_per_width(problem) / jobs
    job, count, unseen = 0, 1, -np.inf
    while job < jobs and count > 0:
        # Narrow the search rather than leave it unfinished.
        width = min(width, int(budget.left / (state_steps * min(jobs - job, 4 + (jobs - job) / 2))))
        if width < 1:
            return DpOutcome(None, bound)
        job, count, dropped, states = _advance(
            problem,
            tables,
            even,
            odd,
            children,
            trail,
            job,
            count,
            width,
            target,
            SLICE_STEPS / state_steps,
        )
        unseen = max(unseen, dropped)
        budget.spend(states * state_steps)
    if count == 0:
        return DpOutcome(None, unseen)
    choice = np.empty(jobs, np.int64)
    _trace(problem, trail, int(np.argmax((odd if jobs % 2 else even).profit[:count])), choice)
    return DpOutcome(choice, unseen)


@kernel
def _advance(
    problem: Knapsack,
    tables: Tables,
    even: _States,
    odd: _States,
    children: _Children,
    trail: NDArray[np.int32],
    job: int,
    count: int,
    width: int,
    target: float,
    most_states: float,
) -> tuple[int, int, float, int]:
    states, dropped = 0, -np.inf
    while job < len(trail) and count > 0 and states < most_states:
        old, new = (odd, even) if job % 2 else (even, odd)
        states += count + 1
        count = _branch(problem, tables, job, old, count, target, children)
        if count > width:
            dropped = max(dropped, _keep_best(children, count, width))
            count = width
        count = _merge(problem, tables, job, old, children, count, new, trail)
        job += 1
    return job, count, dropped, states


@inlined
def _branch(
    problem: Knapsack,
    tables: Tables,
    job: int,
    old: _States,
    count: int,
    target: float,
    children: _Children,
) -> int:
    """Lists each state's options that fit and may reach the target, with their bounds."""
    first_option, profit, _, first_need, rows, amount, _ = problem
    price, density, buckets, _, after, later_demand, _, kept, _, cells = tables
    first, options = first_option[job], first_option[job + 1] - first_option[job]
    best_kept = -np.inf
    for option in range(first, first + options):
        best_kept = max(best_kept, kept[option])
    gain, rooms = children.scratch, old.room
    born = 0
    for state in range(np.uint64(count)):
        passed = old.bound[state] - best_kept
        for place in range(options):
            option = first + place
            change = profit[option]
            for need in range(np.uint64(first_need[option]), np.uint64(first_need[option + 1])):
                row = rows[need]
                room, table = rooms[state, row], after[need]
                # Room that the later jobs cannot use is worth nothing.
                without = min(room, later_demand[need])
                taken = min(max(room - amount[need], 0.0), later_demand[need])
                now = cells[np.uint64(table - buckets[row] + int(room * density[row]))]
                skip = cells[np.uint64(table + int(without * density[row]))]
                take = cells[np.uint64(table + int(taken * density[row]))]
                passed += skip - now + price[row] * (without - room)
                change += take - skip + price[row] * (taken - without)
                change = change if amount[need] <= room else -np.inf
            gain[place] = change
        for place in range(options):
            children.bound[born] = passed + gain[place]
            children.move[born] = np.int64(state) * options + place
            born += passed + gain[place] >= target
    return born


@inlined
def _keep_best(children: _Children, count: int, width: int) -> float:
    """Moves the best `width` children to the front. Returns the best bound among the others."""
    bound, move, scratch, _ = children
    for child in range(count):
        scratch[child] = bound[child]
    edge = _select(scratch, count, width)
    ties = width
    for child in range(count):
        ties -= bound[child] > edge
    kept = 0
    for child in range(count):
        value = bound[child]
        tied = (value == edge) & (ties > 0)
        bound[kept], move[kept] = value, move[child]
        ties -= tied
        kept += (value > edge) | tied
    return edge


@inlined
def _select(values: Floats, count: int, rank: int) -> float:
    """The value that has `rank` others before it, in falling order. Overwrites the values."""
    while True:
        a, b, c = values[count // 4], values[count // 2], values[3 * count // 4]
        pivot = max(min(a, b), min(max(a, b), c))
        above = level = 0
        for index in range(np.uint64(count)):
            above += values[index] > pivot
            level += values[index] == pivot
        if above <= rank < above + level:
            return float(pivot)
        side = 1.0 if rank < above else -1.0
        rank -= 0 if rank < above else above + level
        left = 0
        for index in range(np.uint64(count)):
            value = values[index]
            values[np.uint64(left)] = value
            left += side * value > side * pivot
        count = left


@inlined
def _merge(
    problem: Knapsack,
    tables: Tables,
    job: int,
    old: _States,
    children: _Children,
    born: int,
    new: _States,
    trail: NDArray[np.int32],
) -> int:
    """Makes the children into states. Of those with the same room, the most profitable stays."""
    first_option, profit, _, first_need, rows, amount, capacity = problem
    first, options = first_option[job], first_option[job + 1] - first_option[job]
    slot, slots, room = children.slot, 4 * born, new.room
    for index in range(slots):
        slot[index] = -1
    count = 0
    for child in range(born):
        parent = np.uint32(children.move[child]) // np.uint32(options)
        option = first + children.move[child] - np.int64(parent) * options
        state = np.uint64(count)
        for each in range(np.uint64(len(capacity))):
            room[state, each] = old.room[parent, each]
        key = old.key[parent]
        start, end = first_need[option], first_need[option + 1]
        for need in range(first_need[first], first_need[first + options]):
            row = rows[np.uint64(need)]
            before = old.room[parent, row]
            used = amount[np.uint64(need)] if start <= need < end else 0.0
            room[state, row] = left = min(before - used, tables.later_demand[np.uint64(need)])
            key += _hash(row, left) - _hash(row, before)
        index = ((key >> 20 & 0xFFFFFFFF) * slots) >> 32
        while slot[index] >= 0:
            if new.key[slot[index]] == key:
                same = True
                for each in range(np.uint64(len(capacity))):
                    same &= room[state, each] == room[np.uint64(slot[index]), each]
                if same:
                    break
            index = index + 1 if index + 1 < slots else 0
        earned = old.profit[parent] + profit[option]
        if slot[index] < 0:
            slot[index] = count
            count += 1
        elif earned <= new.profit[slot[index]]:
            continue
        home = slot[index]
        new.profit[home], new.bound[home], new.key[home] = earned, children.bound[child], key
        trail[job, home] = children.move[child]
    return count


@inlined
def _hash(row: int, room: float) -> int:
    mixed = (int(room * QUANTA) + (np.int64(row) << 48)) * _MIXER
    return int((mixed ^ (mixed >> 32)) * _MIXER)


@kernel
def _trace(problem: Knapsack, trail: NDArray[np.int32], state: int, choice: Ints) -> None:
    for job in range(len(choice) - 1, -1, -1):
        first = problem.first_option[job]
        options = problem.first_option[job + 1] - first
        choice[job] = first + trail[job, state] % options
        state = trail[job, state] // options
