"""An assignment that local search changes in place, and the steps that chains are made of."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shopsim.compiling import inlined, kernel
from workers.routing.knapsack.batch import Floats, Ints
from workers.routing.knapsack.greedy import room_left
from workers.routing.knapsack.problem import Knapsack

MOST_LINKS = 5
_CANDIDATES = 2


class Walk(NamedTuple):
    choice: Ints  # [job]
    room: Floats  # [row], below 0 if it is overloaded
    fine: Floats  # [row]: what a unit of overload is taken to cost
    # The chain being tried.
    moved: Ints  # [link]: a job
    left: Ints  # [link]: the option that it had
    # Each row has a run of slots, for the needs that the chosen options have of it.
    first_slot: Ints  # [row]
    free_slot: Ints  # [row]
    need: NDArray[np.int32]  # [slot]
    job: NDArray[np.int32]  # [slot]
    slot: NDArray[np.int32]  # [need]
    luck: NDArray[np.uint64]


def start_walk(problem: Knapsack, choice: Ints, fine: Floats, seed: int) -> Walk:
    slots = np.bincount(problem.row, minlength=len(fine))
    first = slots.cumsum() - slots
    moved, left = np.empty((2, MOST_LINKS), np.int64)
    need, job, slot = np.empty((3, len(problem.row)), np.int32)
    room, luck = room_left(problem, choice), np.full(1, seed, np.uint64)
    walk = Walk(choice.copy(), room, fine, moved, left, first, first.copy(), need, job, slot, luck)
    _enrol_all(problem, walk)
    return walk


def steps_per_link(problem: Knapsack) -> float:
    return 80 + 2.5 * problem.size / problem.jobs + 15 * len(problem.row) / len(problem.profit)


@kernel
def _enrol_all(problem: Knapsack, walk: Walk) -> None:
    for job in range(len(walk.choice)):
        _enrol(problem, walk, job)


@inlined
def lift(problem: Knapsack, walk: Walk, job: int, link: int) -> float:
    """Starts a link by taking a job out of its shop. Returns the fines that this saves."""
    walk.moved[link], walk.left[link] = job, walk.choice[job]
    return _load(problem, walk, walk.choice[job], -1.0)


@inlined
def land(problem: Knapsack, walk: Walk, job: int, option: int) -> float:
    """Ends a link by giving the lifted job an option. Returns the fines that this costs."""
    walk.choice[job] = option
    return -_load(problem, walk, option, 1.0)


@inlined
def keep_chain(problem: Knapsack, walk: Walk, links: int) -> None:
    for link in range(links):
        _strike(problem, walk, walk.left[link])
        _enrol(problem, walk, walk.moved[link])


@inlined
def undo_chain(problem: Knapsack, walk: Walk, links: int) -> None:
    for link in range(links):
        _load(problem, walk, walk.choice[walk.moved[link]], -1.0)
        land(problem, walk, walk.moved[link], walk.left[link])


@inlined
def worst_row(problem: Knapsack, walk: Walk, links: int) -> int:
    """Of the rows that the chain has added to, the one whose overload costs most, or -1."""
    worst, most = -1, 0.0
    for link in range(links):
        option = walk.choice[walk.moved[link]]
        for need in range(problem.first_need[option], problem.first_need[option + 1]):
            row = problem.row[np.uint64(need)]
            cost = -walk.room[row] * walk.fine[row]
            if walk.room[row] < 0 and cost >= most:
                worst, most = row, cost
    return worst


@inlined
def pick_job(problem: Knapsack, walk: Walk, row: int, links: int) -> int:
    """Of a few of the row's jobs not yet moved, the one nearest its overload in size, or -1."""
    best, least = -1, np.inf
    count = walk.free_slot[row] - walk.first_slot[row]
    for _ in range(min(count, _CANDIDATES)):
        slot = walk.first_slot[row] + draw(walk, count)
        miss = abs(problem.amount[walk.need[slot]] + walk.room[row])
        for link in range(links):
            miss = np.inf if walk.moved[link] == walk.job[slot] else miss
        if miss < least:
            best, least = walk.job[slot], miss
    return best


@inlined
def refuge(problem: Knapsack, walk: Walk, job: int, must_fit: bool) -> int:
    """A lifted job's best other option, after the fines for what it would overload."""
    fallback = problem.first_option[job + 1] - 1
    best, most = fallback, problem.profit[fallback]
    for option in range(problem.first_option[job], fallback):
        if problem.profit[option] > most and option != walk.choice[job]:
            fines = 0.0
            start, end = problem.first_need[option], problem.first_need[option + 1]
            for need in range(np.uint64(start), np.uint64(end)):
                row = problem.row[need]
                fines += walk.fine[row] * max(problem.amount[need] - max(walk.room[row], 0.0), 0.0)
            if problem.profit[option] - fines > most and not (must_fit and fines > 0):
                best, most = option, problem.profit[option] - fines
    return int(best)


@inlined
def draw(walk: Walk, count: int) -> int:
    """A whole number below `count`, from the high bits of Knuth's 64-bit generator."""
    walk.luck[0] = walk.luck[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return int((np.int64(walk.luck[0] >> np.uint64(32)) * count) >> 32)


@inlined
def _load(problem: Knapsack, walk: Walk, option: int, sign: float) -> float:
    saved = 0.0
    start, end = problem.first_need[option], problem.first_need[option + 1]
    for need in range(np.uint64(start), np.uint64(end)):
        row = problem.row[need]
        before = walk.room[row]
        walk.room[row] = after = before - sign * problem.amount[need]
        saved += walk.fine[row] * (min(after, 0.0) - min(before, 0.0))
    return saved


@inlined
def _enrol(problem: Knapsack, walk: Walk, job: int) -> None:
    option = walk.choice[job]
    for need in range(problem.first_need[option], problem.first_need[option + 1]):
        slot = walk.free_slot[problem.row[need]]
        walk.free_slot[problem.row[need]] += 1
        walk.need[slot], walk.job[slot], walk.slot[need] = need, job, slot


@inlined
def _strike(problem: Knapsack, walk: Walk, option: int) -> None:
    for need in range(problem.first_need[option], problem.first_need[option + 1]):
        walk.free_slot[problem.row[need]] -= 1
        slot, last = walk.slot[need], walk.free_slot[problem.row[need]]
        walk.need[slot], walk.job[slot] = walk.need[last], walk.job[last]
        walk.slot[walk.need[slot]] = slot
