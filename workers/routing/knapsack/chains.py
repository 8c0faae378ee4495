"""Local search by ejection chains, with annealing.

A chain starts by moving one job. While that leaves a row overloaded, a job is ejected from the row
and takes its best other option, which may overload another. A chain of one link is a shift; one
whose second job takes the first one's place is a swap. A chain that ends overloaded is undone.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shopsim.compiling import inlined, kernel
from workers.routing.knapsack.batch import Floats, Ints
from workers.routing.knapsack.budget import SLICE_STEPS, Budget
from workers.routing.knapsack.greedy import room_left
from workers.routing.knapsack.problem import Problem

_MOST_LINKS = 5
_CANDIDATES = 2
_DRAWS = 1 << 30


class _Users(NamedTuple):
    """For each row, the needs that the chosen options have of it, in no order."""

    first: Ints  # [row]: where its slots begin
    end: Ints  # [row]: its first free slot
    need: NDArray[np.int32]  # [slot]
    job: NDArray[np.int32]  # [slot]
    slot: NDArray[np.int32]  # [need]


class _Walk(NamedTuple):
    choice: Ints  # [job]
    room: Floats  # [row]
    fine: Floats  # [row]: what a unit of overload is taken to cost
    moved: Ints  # [link]: a job
    left: Ints  # [link]: the option that it had
    luck: NDArray[np.uint64]


def anneal(
    problem: Problem,
    choice: Ints,
    fine: Floats,
    heat: float,
    steps: float,
    seed: int,
    budget: Budget,
) -> Ints:
    """Walks on from `choice`, which must fit. At first, losses of about `heat` are accepted."""
    needs = len(problem.row)
    slots = np.bincount(problem.row, minlength=len(fine))
    first = slots.cumsum() - slots
    users = _Users(first, first.copy(), *np.empty((3, needs), np.int32))
    links = np.empty((2, _MOST_LINKS), np.int64)
    walk = _Walk(choice.copy(), room_left(problem, choice), fine, *links, np.full(1, seed, "u8"))
    _enrol_all(problem, walk, users)
    link_steps = 40 + (2 * problem.size / problem.jobs + 10 * needs / len(problem.profit))
    steps = min(steps, budget.left)
    stop = budget.left - steps
    while (to_go := budget.left - stop) > 0:
        # The last tenth is a plain descent.
        cooled = heat * max(to_go / steps - 0.1, 0)
        count = 1 + int(min(SLICE_STEPS, steps / 20) / link_steps)
        _try_chains(problem, walk, users, cooled, count)
        budget.spend(count * link_steps)
    return walk.choice


@kernel
def _enrol_all(problem: Problem, walk: _Walk, users: _Users) -> None:
    for job in range(len(walk.choice)):
        _enrol(problem, users, job, walk.choice[job])


@kernel
def _try_chains(problem: Problem, walk: _Walk, users: _Users, heat: float, most_links: int) -> None:
    while most_links > 0:
        job = _draw(walk, len(walk.choice))
        first, end = problem.first_option[job], problem.first_option[job + 1]
        option = first + _draw(walk, end - first - 1)
        option += option >= walk.choice[job]
        links, gain = _follow(problem, walk, users, job, option)
        most_links -= links
        if gain >= 0 or (gain > -20 * heat and gain > heat * np.log(_chance(walk))):
            for link in range(links):
                _strike(problem, users, walk.left[link])
                _enrol(problem, users, walk.moved[link], walk.choice[walk.moved[link]])
        else:
            for link in range(links):
                _load(problem, walk.room, walk.choice[walk.moved[link]], -1.0)
                _load(problem, walk.room, walk.left[link], 1.0)
                walk.choice[walk.moved[link]] = walk.left[link]


@inlined
def _follow(
    problem: Problem, walk: _Walk, users: _Users, job: int, option: int
) -> tuple[int, float]:
    """Makes a chain. Returns its count of links, and its gain: -inf if it does not fit."""
    links, gain = np.int64(0), 0.0
    while True:
        old = walk.choice[job]
        _load(problem, walk.room, old, -1.0)
        if links > 0:
            option = _refuge(problem, walk, job, links == _MOST_LINKS - 1)
        _load(problem, walk.room, option, 1.0)
        walk.moved[links], walk.left[links], walk.choice[job] = job, old, option
        links += 1
        gain += problem.profit[option] - problem.profit[old]
        row = _worst_row(problem, walk, links)
        if row < 0:
            return links, gain
        job = _eject(problem, walk, users, row, links) if links < _MOST_LINKS else -1
        if job < 0:
            return links, -np.inf


@inlined
def _worst_row(problem: Problem, walk: _Walk, links: int) -> int:
    """The row whose overload costs most, or -1."""
    worst, most = -1, 0.0
    for link in range(links):
        option = walk.choice[walk.moved[link]]
        for need in range(problem.first_need[option], problem.first_need[option + 1]):
            row = problem.row[np.uint64(need)]
            cost = -walk.room[row] * walk.fine[row]
            if walk.room[row] < 0 and cost >= most:
                worst, most = np.int64(row), cost
    return worst


@inlined
def _eject(problem: Problem, walk: _Walk, users: _Users, row: int, links: int) -> int:
    """Of a few of the row's jobs not yet moved, the one nearest its overload in size, or -1."""
    best, least = -1, np.inf
    count = users.end[row] - users.first[row]
    for _ in range(min(count, _CANDIDATES)):
        slot = users.first[row] + _draw(walk, count)
        miss = abs(problem.amount[users.need[slot]] + walk.room[row])
        for link in range(links):
            miss = np.inf if walk.moved[link] == users.job[slot] else miss
        if miss < least:
            best, least = np.int64(users.job[slot]), miss
    return best


@inlined
def _refuge(problem: Problem, walk: _Walk, job: int, must_fit: bool) -> int:
    """An ejected job's best other option, after the fines for what it would overload."""
    fallback = problem.first_option[job + 1] - 1
    best, most = fallback, problem.profit[fallback]
    for option in range(problem.first_option[job], fallback):
        if problem.profit[option] > most and option != walk.choice[job]:
            fines = 0.0
            for need in range(problem.first_need[option], problem.first_need[option + 1]):
                row = problem.row[np.uint64(need)]
                over = problem.amount[np.uint64(need)] - max(walk.room[row], 0.0)
                fines += walk.fine[row] * max(over, 0.0)
            if problem.profit[option] - fines > most and not (must_fit and fines > 0):
                best, most = option, problem.profit[option] - fines
    return best


@inlined
def _load(problem: Problem, room: Floats, option: int, sign: float) -> None:
    start, end = problem.first_need[option], problem.first_need[option + 1]
    for need in range(np.uint64(start), np.uint64(end)):
        room[problem.row[need]] -= sign * problem.amount[need]


@inlined
def _enrol(problem: Problem, users: _Users, job: int, option: int) -> None:
    for need in range(problem.first_need[option], problem.first_need[option + 1]):
        slot = users.end[problem.row[need]]
        users.end[problem.row[need]] += 1
        users.need[slot], users.job[slot], users.slot[need] = need, job, slot


@inlined
def _strike(problem: Problem, users: _Users, option: int) -> None:
    for need in range(problem.first_need[option], problem.first_need[option + 1]):
        users.end[problem.row[need]] -= 1
        slot, last = users.slot[need], users.end[problem.row[need]]
        users.need[slot], users.job[slot] = users.need[last], users.job[last]
        users.slot[users.need[slot]] = slot


@inlined
def _draw(walk: _Walk, count: int) -> int:
    """A whole number below `count`, from the high bits of Knuth's 64-bit generator."""
    walk.luck[0] = walk.luck[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (np.int64(walk.luck[0] >> np.uint64(32)) * count) >> 32


@inlined
def _chance(walk: _Walk) -> float:
    return (_draw(walk, _DRAWS) + 1) / _DRAWS
