"""Local search by ejection chains.

A chain starts by moving one job. While that leaves a row overloaded, a job is ejected from the row
and takes its best other option, which may overload another. A chain of one link is a shift; one
whose second job takes the first one's place is a swap.
"""

import numpy as np

from shopsim.compiling import inlined, kernel
from workers.routing.knapsack.batch import Floats, Ints
from workers.routing.knapsack.budget import SLICE_STEPS, Budget
from workers.routing.knapsack.moves import (
    MOST_LINKS,
    Walk,
    draw,
    keep_chain,
    land,
    lift,
    pick_job,
    refuge,
    start_walk,
    steps_per_link,
    undo_chain,
    worst_row,
)
from workers.routing.knapsack.problem import Knapsack

_DRAWS = 1 << 30
_SQUEEZE_LINKS = 2
# A row's fine grows by this each time that a chain fails to relieve it.
_FINE_GROWTH = 1.002


def anneal(
    problem: Knapsack,
    choice: Ints,
    fine: Floats,
    heat: float,
    steps: float,
    seed: int,
    budget: Budget,
) -> Ints:
    """Walks on from `choice` by chains that fit. At first, losses of about `heat` are accepted."""
    walk, link_steps = start_walk(problem, choice, fine, seed), steps_per_link(problem)
    steps = min(steps, budget.left)
    stop = budget.left - steps
    while steps > 0 and (to_go := budget.left - stop) > 0:
        # The last tenth is a plain descent.
        cooled = heat * max(to_go / steps - 0.1, 0)
        links = 1 + int(min(SLICE_STEPS, steps / 20) / link_steps)
        _anneal(problem, walk, cooled, links)
        budget.spend(links * link_steps)
    return walk.choice


def squeeze_in(
    problem: Knapsack, choice: Ints, steps: float, seed: int, budget: Budget
) -> Ints | None:
    """Puts in every job whose fallback has a profit below 0, then works off the overload.

    All other options must have a profit of 0. Returns None if some overload is left.
    """
    fine = np.ones(len(problem.capacity))
    walk, link_steps = start_walk(problem, choice, fine, seed), steps_per_link(problem)
    stop = max(budget.left - steps, 0)
    links = 1 + int(SLICE_STEPS / link_steps)
    while not _squeeze(problem, walk, links):
        budget.spend(links * link_steps)
        if budget.left <= stop:
            return None
        np.maximum(fine / fine.max(), 1e-3, out=fine)
    return walk.choice


def warm_chains(problem: Knapsack) -> None:
    """Compiles both kinds of search, since a given problem calls for only one."""
    walk = start_walk(problem, problem.first_option[1:] - 1, np.ones(len(problem.capacity)), 0)
    _anneal(problem, walk, 0.0, 0)
    _squeeze(problem, walk, 0)


@kernel
def _anneal(problem: Knapsack, walk: Walk, heat: float, most_links: int) -> None:
    while most_links > 0:
        job = draw(walk, len(walk.choice))
        first, end = problem.first_option[job], problem.first_option[job + 1]
        option = first + draw(walk, end - first - 1)
        # Any but its own, if it has another.
        option = min(option + (option >= walk.choice[job]), end - 1)
        links, gain = _follow(problem, walk, job, option)
        most_links -= links
        if gain >= 0 or gain > heat * np.log((draw(walk, _DRAWS) + 1) / _DRAWS):
            keep_chain(problem, walk, links)
        else:
            undo_chain(problem, walk, links)


@inlined
def _follow(problem: Knapsack, walk: Walk, job: int, option: int) -> tuple[int, float]:
    """Makes a chain. Returns its count of links, and its gain: -inf if it does not fit."""
    links, gain = 0, 0.0
    while job >= 0:
        lift(problem, walk, job, links)
        if links > 0:
            option = refuge(problem, walk, job, links == MOST_LINKS - 1)
        land(problem, walk, job, option)
        gain += problem.profit[option] - problem.profit[walk.left[links]]
        links += 1
        row = worst_row(problem, walk, links)
        if row < 0:
            return links, gain
        job = pick_job(problem, walk, row, links) if links < MOST_LINKS else -1
    return links, -np.inf


@kernel
def _squeeze(problem: Knapsack, walk: Walk, most_links: int) -> bool:
    """Returns whether no row is overloaded."""
    for job in range(len(walk.choice)):
        if problem.profit[walk.choice[job]] < 0:
            _relieve(problem, walk, job)
    while most_links > 0:
        fits = True
        for row in range(len(walk.room)):
            if walk.room[row] < 0 and most_links > 0:
                fits = False
                most_links -= _SQUEEZE_LINKS
                if not _relieve(problem, walk, pick_job(problem, walk, row, 0)):
                    walk.fine[row] *= _FINE_GROWTH
        if fits:
            return True
    return False


@inlined
def _relieve(problem: Knapsack, walk: Walk, job: int) -> bool:
    """Keeps the shortest chain from this job that adds nothing to the fines, if there is one."""
    links, gain = 0, 0.0
    while job >= 0:
        gain += lift(problem, walk, job, links)
        option = refuge(problem, walk, job, False)
        gain -= land(problem, walk, job, option)
        gain += problem.profit[option] - problem.profit[walk.left[links]]
        links += 1
        if gain >= 0:
            keep_chain(problem, walk, links)
            return bool(gain > 0)
        row = worst_row(problem, walk, links) if links < _SQUEEZE_LINKS else -1
        job = pick_job(problem, walk, row, links) if row >= 0 else -1
    undo_chain(problem, walk, links)
    return False


LAST_KERNEL = _squeeze  # of those that the solver compiles as it warms up
