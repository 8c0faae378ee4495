"""Cuts a problem down to the jobs, options and rows that still need a decision."""

from typing import NamedTuple

import numpy as np

from shopsim.compiling import kernel
from workers.routing.knapsack.batch import Flags, Floats, Ints
from workers.routing.knapsack.problem import Knapsack, empty_problem

_MOST_ROUNDS = 4
# The largest part that is cut out for the DP or for local search. It limits their memory.
MOST_NEEDS = 1_500_000


class Part(NamedTuple):
    """A smaller problem, and the way back to the one it was cut from."""

    problem: Knapsack
    jobs: Ints  # [job] in the whole
    options: Ints  # [option] in the whole
    rows: Ints  # [row] in the whole
    settled_jobs: Ints
    settled_options: Ints
    settled_profit: float

    @property
    def is_open(self) -> bool:
        """Whether any job still has a choice."""
        return len(self.problem.row) > 0

    def write(self, choice: Ints, whole: Ints) -> Ints:
        whole[self.settled_jobs] = self.settled_options
        whole[self.jobs] = self.options[choice]
        return whole

    def read(self, whole: Ints) -> Ints:
        """The same assignment, but that a job whose option was dropped takes its fallback."""
        first_option = self.problem.first_option
        owner = np.repeat(np.arange(len(self.jobs)), np.diff(first_option))
        held = np.flatnonzero(self.options == whole[self.jobs[owner]])
        choice = first_option[1:] - 1
        choice[owner[held]] = held
        return choice


def presolve(problem: Knapsack) -> Part:
    """The part that needs a decision, or all of a problem that is too large to hold twice."""
    jobs, options = np.arange(problem.jobs), np.arange(len(problem.profit))
    if len(problem.row) > MOST_NEEDS:
        return Part(problem, jobs, options, np.arange(len(problem.capacity)), jobs[:0], jobs[:0], 0)
    part = cut(problem, jobs, np.ones(len(options), np.bool_), problem.capacity.copy())
    assert part is not None  # every job has its fallback
    return part


def cut(problem: Knapsack, jobs: Ints, keep: Flags, room: Floats) -> Part | None:
    """These jobs, in this order, in this room. None if the options to `keep` cannot fit it.

    `keep` and `room` are used up.
    """
    settled = np.full(len(jobs), -1)
    demand = np.empty(len(room))
    for _ in range(_MOST_ROUNDS):
        _add_demand(problem, jobs, settled, keep, demand)
        changes = _settle(problem, jobs, settled, keep, room, demand)
        if changes < 0 or room.min(initial=0) < 0:
            return None
        if changes == 0:
            break
    is_open = settled < 0
    open_jobs, done = jobs[is_open], settled[~is_open]
    needs = _add_demand(problem, jobs, settled, keep, demand)
    scarce = demand > room
    rows = np.flatnonzero(scarce)
    most = int((problem.first_option[open_jobs + 1] - problem.first_option[open_jobs]).sum())
    part, origin = empty_problem(len(open_jobs), most, needs, room[rows]), np.empty(most, np.int64)
    _copy(problem, open_jobs, keep, np.where(scarce, scarce.cumsum() - 1, -1), part, origin)
    options = part.first_option[-1]
    needs = part.first_need[options]
    part = Knapsack(
        part.first_option,
        part.profit[:options],
        part.shop[:options],
        part.first_need[: options + 1],
        part.row[:needs],
        part.amount[:needs],
        part.capacity,
    )
    profit = float(problem.profit[done].sum())
    return Part(part, open_jobs, origin[:options], rows, jobs[~is_open], done, profit)


@kernel
def _add_demand(problem: Knapsack, jobs: Ints, settled: Ints, keep: Flags, demand: Floats) -> int:
    """The most that the open jobs could ask of each row. Returns the count of their needs."""
    for row in range(len(demand)):
        demand[row] = 0.0
    needs = 0
    for index in range(len(jobs)):
        for option in range(
            problem.first_option[jobs[index]], problem.first_option[jobs[index] + 1]
        ):
            if keep[option] and settled[index] < 0:
                for need in range(problem.first_need[option], problem.first_need[option + 1]):
                    demand[problem.row[need]] += problem.amount[need]
                    needs += 1
    return needs


@kernel
def _settle(
    problem: Knapsack, jobs: Ints, settled: Ints, keep: Flags, room: Floats, demand: Floats
) -> int:
    """Drops options that do not fit, or that earn no more than one which is sure to fit.

    A job with one option left takes it. Returns the count of changes, or -1 if a job has none.
    """
    first_option, profit, _, first_need, row, amount, _ = problem
    changes = 0
    for index in range(len(jobs)):
        if settled[index] >= 0:
            continue
        first, end = first_option[jobs[index]], first_option[jobs[index] + 1]
        sure, sure_profit = -1, -np.inf
        for option in range(first, end):
            if not keep[option]:
                continue
            fits = is_sure = True
            for need in range(first_need[option], first_need[option + 1]):
                fits &= amount[need] <= room[row[need]]
                is_sure &= demand[row[need]] <= room[row[need]]
            if not fits:
                keep[option] = False
                changes += 1
            elif is_sure and profit[option] > sure_profit:
                sure, sure_profit = option, profit[option]
        left = last = 0
        for option in range(first, end):
            if keep[option] and (option == sure or profit[option] > sure_profit):
                left, last = left + 1, option
            elif keep[option]:
                keep[option] = False
                changes += 1
        if left == 0:
            return -1
        if left == 1:
            settled[index] = last
            changes += 1
            for need in range(first_need[last], first_need[last + 1]):
                room[row[need]] -= amount[need]
                demand[row[need]] -= amount[need]
    return changes


@kernel
def _copy(
    problem: Knapsack, jobs: Ints, keep: Flags, new_row: Ints, part: Knapsack, origin: Ints
) -> None:
    options = needs = 0
    for index in range(len(jobs)):
        end = problem.first_option[jobs[index] + 1]
        # The fallback is the best option that needs nothing.
        fallback = end - 1
        for option in range(problem.first_option[jobs[index]], end - 1):
            if not keep[option]:
                continue
            for need in range(problem.first_need[option], problem.first_need[option + 1]):
                if new_row[problem.row[need]] >= 0:
                    part.row[needs] = new_row[problem.row[need]]
                    part.amount[needs] = problem.amount[need]
                    needs += 1
            if needs > part.first_need[options]:
                origin[options] = option
                options += 1
                part.first_need[options] = needs
            elif problem.profit[option] > problem.profit[fallback]:
                fallback = option
        origin[options] = fallback
        options += 1
        part.first_need[options] = needs
        part.first_option[index + 1] = options
    for option in range(options):
        part.profit[option] = problem.profit[origin[option]]
        part.shop[option] = problem.shop[origin[option]]
