"""A bound that knows that jobs are whole: each row is solved as a knapsack of its own.

An option's profit is split between its job and the rows that it needs. Whatever the split, no
assignment earns more than each job's best part plus each row's best knapsack. A row has a table
for each place in the order of the jobs: by the room left, what the jobs from there on can earn in
it, beyond the price of that room. Room is counted in buckets, and an amount that is not a whole
number of them may be rounded either way, so that the tables never understate.
"""

from typing import NamedTuple

import numba
import numpy as np

from shopsim.compiling import inlined, kernel
from workers.routing.knapsack.batch import Floats, Ints
from workers.routing.knapsack.budget import Budget
from workers.routing.knapsack.prices import rounding_error
from workers.routing.knapsack.problem import QUANTA, Knapsack

MOST_CELLS = 8_000_000
_NEVER = -1e200


class Tables(NamedTuple):
    price: Floats  # [row]
    density: Floats  # [row]: buckets in a unit of room
    buckets: Ints  # [row]
    start: Ints  # [row + 1]: where its tables begin in `cells`
    after: Ints  # [need]: where its row's table for the later jobs begins
    later_demand: Floats  # [need]: the most that the later jobs could ask of its row
    share: Floats  # [need]: its row's part of the profit, beyond the price
    kept: Floats  # [option]: its job's part of the profit
    ceiling: Floats  # [option]: a bound on the assignments that take it
    cells: Floats


def lay_out(problem: Knapsack, price: Floats, most_buckets: int) -> Tables:
    rows, needs, options = len(price), len(problem.row), len(problem.profit)
    most_buckets = max(1, min(most_buckets, MOST_CELLS // (needs + rows + 1)))
    bits, count = np.zeros(rows, np.int64), np.ones(rows, np.int64)
    _survey(problem, bits, count)
    # Powers of two, so that buckets are exact. None is finer than its row's amounts.
    finest = QUANTA / np.maximum(bits & -bits, 1)
    density = np.ldexp(0.5, np.frexp(most_buckets / (problem.capacity + 1 / QUANTA))[1])
    density = np.minimum(density, finest)
    buckets = (problem.capacity * density).astype(np.int64) + 1
    start = np.zeros(rows + 1, np.int64)
    np.cumsum(buckets * count, out=start[1:])
    tables = Tables(
        price,
        density,
        buckets,
        start,
        np.empty(needs, np.int64),
        np.empty(needs),
        np.zeros(needs),
        np.empty(options),
        np.full(options, np.inf),
        np.empty(start[-1]),
    )
    _link(problem, tables, start[1:] - buckets, np.zeros(rows))
    return tables


def tighten(
    problem: Knapsack, tables: Tables, sweeps: int, target: float, spread: float, budget: Budget
) -> float:
    """Fills the tables, moves profit between the rows to lower the bound, and returns the bound."""
    fill_steps = 0.25 * len(tables.cells) + 15 * problem.size
    bound = _fill(problem, tables)
    budget.spend(fill_steps)
    first = np.cumsum(tables.buckets) - tables.buckets
    reached = np.empty(2 * (int(tables.buckets.sum()) + 1))
    margin = np.empty(len(problem.row))
    for _ in range(sweeps):
        if bound < target or budget.left < 4 * fill_steps:
            break
        _balance(
            problem,
            tables,
            bound + table_error(problem, tables),
            spread,
            first.copy(),
            reached,
            margin,
        )
        bound = _fill(problem, tables)
        budget.spend(3 * fill_steps)
    return bound + table_error(problem, tables)


def table_error(problem: Knapsack, tables: Tables) -> float:
    best_kept = np.maximum.reduceat(tables.kept, problem.first_option[:-1])
    magnitude = (tables.price * problem.capacity).sum() + np.abs(best_kept).sum()
    return rounding_error(problem, magnitude + np.abs(tables.share).sum())


@kernel
def _survey(problem: Knapsack, bits: Ints, count: Ints) -> None:
    for need in range(len(problem.row)):
        bits[problem.row[need]] |= np.int64(problem.amount[need] * QUANTA)
        count[problem.row[need]] += 1


@kernel
def _link(problem: Knapsack, tables: Tables, table: Ints, demand: Floats) -> None:
    for row in range(len(table)):
        # After the last job, whatever room is left earns nothing.
        for bucket in range(tables.buckets[row]):
            tables.cells[table[row] + bucket] = -tables.price[row] * bucket / tables.density[row]
    for need in range(len(problem.row) - 1, -1, -1):
        row = problem.row[need]
        tables.after[need], tables.later_demand[need] = table[row], demand[row]
        table[row] -= tables.buckets[row]
        demand[row] += problem.amount[need]


@kernel
def _fill(problem: Knapsack, tables: Tables) -> float:
    """Fills the tables from the last job to the first, and returns the bound."""
    first_option, profit, _, first_need, rows, amount, capacity = problem
    price, density, buckets, start, after, _, share, kept, _, cells = tables
    bound = 0.0
    for job in range(len(first_option) - 2, -1, -1):
        best = -np.inf
        for option in range(first_option[job], first_option[job + 1]):
            kept[option] = profit[option]
            for need in range(first_need[option], first_need[option + 1]):
                row = rows[need]
                kept[option] -= price[row] * amount[need] + share[need]
                width = amount[need] * density[row]
                _extend(
                    cells, after[need], after[need] - buckets[row], buckets[row], width, share[need]
                )
            best = max(best, kept[option])
        bound += best
    for row in range(len(capacity)):
        bound += price[row] * capacity[row] + cells[start[row] + buckets[row] - 1]
    return bound


@kernel
def _balance(
    problem: Knapsack,
    tables: Tables,
    bound: float,
    spread: float,
    current: Ints,
    reached: Floats,
    margin: Floats,
) -> None:
    """Splits each job's profit anew so that all its rows agree on its best option.

    `reached` holds two tables a row, used in turn: by the room used, what the jobs so far earn.
    """
    first_option, _, _, first_need, rows, amount, _ = problem
    _, density, buckets, _, after, _, share, kept, ceiling, cells = tables
    half = len(reached) // 2
    for cell in range(half):
        reached[cell] = _NEVER
    for row in range(len(current)):
        reached[current[row]] = 0.0
    for job in range(len(first_option) - 1):
        best = second = old_best = -np.inf
        for option in range(first_option[job], first_option[job + 1]):
            old_best = max(old_best, kept[option])
            for need in range(first_need[option], first_need[option + 1]):
                row = rows[need]
                width = amount[need] * density[row]
                gain = share[need] + _cost(
                    reached, current[row], cells, after[need], buckets[row], width
                )
                margin[need] = max(gain, -1e3 * spread)
                kept[option] += margin[need]
                bound -= max(gain, 0.0)
            best, second = max(best, kept[option]), max(second, min(best, kept[option]))
        bound -= old_best
        level = best - min((best - second) / 2, spread)
        for option in range(first_option[job], first_option[job + 1]):
            ceiling[option] = min(ceiling[option], bound + kept[option])
            needs = first_need[option + 1] - first_need[option]
            for need in range(first_need[option], first_need[option + 1]):
                row = rows[need]
                share[need] += max(kept[option] - level, -8 * spread) / needs - margin[need]
                other = current[row] + (half if current[row] < half else -half)
                _extend(
                    reached,
                    current[row],
                    other,
                    buckets[row],
                    amount[need] * density[row],
                    share[need],
                )
                current[row] = other
        bound += best


@inlined
def _extend(cells: Floats, source: int, to: int, buckets: int, width: float, share: float) -> None:
    """The table at `source`, with one more job that may be taken."""
    low, high = min(int(width), buckets), min(int(np.ceil(width)), buckets)
    # Unsigned, or the test for a negative index keeps the loops from being vectorised.
    old, new = np.uint64(source), np.uint64(to)
    for bucket in range(np.uint64(high)):
        cells[new + bucket] = cells[old + bucket]
    if low < high:
        cells[to + low] = max(cells[source + low], cells[source] + share)
    skip, near, far = np.uint64(source + high), np.uint64(source + high - low), old
    new = np.uint64(to + high)
    for bucket in range(np.uint64(buckets - high)):
        down, up, without = cells[near + bucket], cells[far + bucket], cells[skip + bucket]
        taken = (down if down > up else up) + share
        cells[new + bucket] = taken if taken > without else without


# These flags let a running maximum be vectorised. They change no sum.
@numba.njit(no_cpython_wrapper=True, fastmath={"nnan", "nsz", "ninf"})  # type: ignore[untyped-decorator]
def _cost(
    reached: Floats, before: int, cells: Floats, after: int, buckets: int, width: float
) -> float:
    """The row's best earnings with this much set aside, less its best with none."""
    low, high = min(int(width), buckets), min(int(np.ceil(width)), buckets)
    used, last = np.uint64(before), np.uint64(after + buckets - 1)
    without = taken = _NEVER
    for bucket in range(np.uint64(buckets)):
        value = reached[used + bucket] + cells[last - bucket]
        without = value if value > without else without
    if low < high:
        taken = reached[before + buckets - high] + cells[after]
    near, far = last - np.uint64(low), last - np.uint64(high)
    for bucket in range(np.uint64(buckets - high)):
        down, up = cells[near - bucket], cells[far - bucket]
        value = reached[used + bucket] + (down if down > up else up)
        taken = value if value > taken else taken
    return taken - without
