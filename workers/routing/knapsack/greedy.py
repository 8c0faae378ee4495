"""A first assignment, and the filling of room that another has left."""

import numpy as np

from shopsim.compiling import kernel
from workers.routing.knapsack.batch import Floats, Ints
from workers.routing.knapsack.problem import Knapsack


def place_greedily(problem: Knapsack, merit: Floats, order: Ints) -> Ints:
    """Each job in turn takes the option of most merit that fits, then any that earns more."""
    choice = problem.first_option[1:] - 1
    room = problem.capacity.copy()
    _shift(problem, merit, order, choice, room)
    _shift(problem, problem.profit, order, choice, room)
    return choice


def fill(problem: Knapsack, choice: Ints) -> Ints:
    """Moves each job to the most profitable option that has room for it."""
    order = np.argsort(problem.profit[choice], kind="stable")
    _shift(problem, problem.profit, order, choice, room_left(problem, choice))
    return choice


def room_left(problem: Knapsack, options: Ints) -> Floats:
    room = problem.capacity.copy()
    _take(problem, options, room)
    return room


@kernel
def _take(problem: Knapsack, options: Ints, room: Floats) -> None:
    for option in options:
        for need in range(problem.first_need[option], problem.first_need[option + 1]):
            room[problem.row[need]] -= problem.amount[need]


@kernel
def _shift(problem: Knapsack, merit: Floats, order: Ints, choice: Ints, room: Floats) -> None:
    first_option, _, _, first_need, row, amount, _ = problem
    for job in order:
        best = choice[job]
        for need in range(first_need[best], first_need[best + 1]):
            room[row[need]] += amount[need]
        for option in range(first_option[job], first_option[job + 1]):
            if merit[option] > merit[best]:
                need, end = first_need[option], first_need[option + 1]
                while need < end and amount[need] <= room[row[need]]:
                    need += 1
                if need == end:
                    best = option
        for need in range(first_need[best], first_need[best + 1]):
            room[row[need]] -= amount[need]
        choice[job] = best
