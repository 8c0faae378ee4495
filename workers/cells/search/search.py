"""One chunk of the search for the front.

A walk starts at a point of the front and anneals towards one mix of delay and moves. Each walk
meets draws of chance of its own, so that the search cannot learn any one set by heart. The best
that it passed are scored on the problem's common sample, and compete there for the front.
"""

from collections.abc import Sequence

import numpy as np

from shopsim.arrays import Ints
from workers.cells.layouts.neighbours import log_uniform
from workers.cells.search.anneal import Aim, Trail, score, walk
from workers.cells.search.flow import fewest_moves
from workers.cells.search.problem import DesignProblem, Purpose
from workers.cells.search.progress import Checkpoint, FoundLayout
from workers.cells.search.queueing import affordable_steps, suggest
from workers.cells.search.sample import draw_sample

_TRIES_FOR_EACH_MACHINE = 30
_RESCORED = 5
_CHANCE_OF_AN_END = 0.3  # that with the least delay; the other end has a third of it
_CHUNKS_BETWEEN_GUESSES = 3
_MOST_GUESSES = 8
_GUESS_STEPS_FOR_EACH_MACHINE = 150
# A moved machine and a cell in use each cost part of a move, which settles ties.
_MOVED_IN_MOVES = 0.02
_CELL_IN_MOVES = 0.2
_TURNAROUND_AT_STAKE = 0.1  # most of it is work and waits that no layout changes


def try_every_layout(problem: DesignProblem, part: int) -> Checkpoint:
    assert problem.layouts is not None
    first = part * problem.layouts_in_chunk
    layouts = problem.layouts[first : first + problem.layouts_in_chunk].astype(np.int64)
    return _scored(problem, layouts, 0)


def search(
    problem: DesignProblem, front: Sequence[FoundLayout], number: int, simulations: int
) -> Checkpoint:
    """Spends about so many simulations. `number` picks the random numbers."""
    random, gain = problem.random(Purpose.WALK, number), problem.nothing_found()
    gain.front = list(front)
    if number % _CHUNKS_BETWEEN_GUESSES == 0:
        seconds = simulations / problem.simulations_in_chunk
        guessed = _scored(problem, _guesses(problem, front, seconds, random), 0)
        # A raw guess seldom beats a front that has been worked on, so one gets a walk first.
        return gain.merge(guessed).merge(
            _walk_once(problem, guessed.front, simulations // 2, random)
        )
    in_walk = (
        _TRIES_FOR_EACH_MACHINE * len(problem.rules.home) * -(-problem.sample.replications // 4)
    )
    walks = max(1, simulations // in_walk)
    for _ in range(walks):
        gain = gain.merge(_walk_once(problem, gain.front, simulations // walks, random))
    return gain


def _guesses(
    problem: DesignProblem,
    front: Sequence[FoundLayout],
    seconds: float,
    random: np.random.Generator,
) -> Ints:
    """Layouts that may lie far from the front's, found without simulating."""
    rules, flows = problem.rules, problem.flows
    least = np.array(front[0].layout)
    guesses = [fewest_moves(rules, flows, least, random) if front[0].moves else least]
    if not flows.is_exact():
        affordable = int(0.75 * min(1, seconds) * affordable_steps(rules, problem.network))
        steps = 1 + min(affordable // 3, _GUESS_STEPS_FOR_EACH_MACHINE * len(rules.home))
        for place in random.integers(len(front), size=min(_MOST_GUESSES, affordable // steps)):
            start = np.array(front[place].layout)
            guesses.append(suggest(rules, problem.network, flows.similar, start, steps, random))
    return np.array(guesses)


def _walk_once(
    problem: DesignProblem, front: Sequence[FoundLayout], budget: int, random: np.random.Generator
) -> Checkpoint:
    common = problem.sample.replications
    sample = problem.sample
    if common > 1:
        replications = max(2, round(common * log_uniform(random, 0.12, 0.4)))
        sample = draw_sample(problem.shop, problem.seen, replications, int(random.integers(2**63)))
    budget = max(2 * sample.replications, budget)
    start, aim = _choose_aim(problem, front, random)
    trail, simulations = walk(
        sample,
        problem.rules,
        problem.flows.similar,
        start,
        aim,
        budget,
        int(random.integers(2**63)),
    )
    if common == 1:
        return problem.gain(trail.layouts, trail.scores, "search", simulations)
    return _scored(problem, _promising(problem, trail), simulations)


def _choose_aim(
    problem: DesignProblem, front: Sequence[FoundLayout], random: np.random.Generator
) -> tuple[Ints, Aim]:
    """A point of the front, and a price for a move that is near the front's slope there."""
    delay, moves = np.array([candidate.point(problem.goal) for candidate in front]).T
    end = random.random() / _CHANCE_OF_AN_END
    place = len(front) - 1 if end < 1 else 0 if end < 1.33 else int(random.integers(len(front)))
    left, right = max(0, place - 3), min(len(front) - 1, place + 3)
    # One late job is the least that can matter; of a turnaround, a thousandth.
    unit = 1.0 if problem.goal == "late" else max(delay[place], 1.0) / 1000
    slope = (delay[left] - delay[right] + unit) / (moves[right] - moves[left] + 1)
    price = slope * log_uniform(random, *((0.03, 1) if end < 1 else (0.3, 3)))
    # What moving one machine may change, roughly.
    at_stake = delay[place] * (1 if problem.goal == "late" else _TURNAROUND_AT_STAKE)
    step = (at_stake + unit + price * (moves[place] + 1)) / len(problem.rules.home)
    aim = Aim(
        risk=float(problem.goal == "late"),
        turnaround=float(problem.goal == "turnaround"),
        moves=price,
        moved=min(price, step) * _MOVED_IN_MOVES,
        cells=min(price, step) * _CELL_IN_MOVES,
        heat=step * log_uniform(random, 0.03, 1),
        softness=log_uniform(random, 0.08, 1.2),
    )
    return np.array(front[place].layout), aim


def _promising(problem: DesignProblem, trail: Trail) -> Ints:
    """Where the walk ended, and a spread of the layouts that nothing else on its way beat."""
    rows = problem.unbeaten(trail.scores)
    spread = rows[np.linspace(0, len(rows) - 1, _RESCORED).round().astype(int)]
    return np.unique(trail.layouts[[*spread, trail.end]], axis=0)


def _scored(problem: DesignProblem, layouts: Ints, simulations: int) -> Checkpoint:
    simulations += len(layouts) * problem.sample.replications
    return problem.gain(
        layouts, score(problem.sample, problem.rules, layouts), "search", simulations
    )
