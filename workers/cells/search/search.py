"""One chunk of the search for the front.

A walk starts at a point of the front and anneals towards one mix of delay and moves. Each walk
meets draws of chance of its own, so that the search cannot learn any one set by heart. The best
that it passed are scored on the problem's common sample, and compete there for the front.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from shopsim.arrays import Ints
from workers.cells.layouts.neighbours import log_uniform
from workers.cells.search.anneal import Aim, Trail, walk
from workers.cells.search.flow import fewest_moves
from workers.cells.search.problem import DesignProblem, Purpose
from workers.cells.search.progress import Checkpoint, FoundLayout
from workers.cells.search.queueing import affordable_steps, suggest
from workers.cells.search.sample import draw_sample
from workers.cells.search.tuning import SEARCH


def try_every_layout(problem: DesignProblem, part: int) -> Checkpoint:
    assert problem.layouts is not None
    first = part * problem.layouts_in_chunk
    layouts = problem.layouts[first : first + problem.layouts_in_chunk].astype(np.int64)
    return problem.score(layouts)


def search(
    problem: DesignProblem, front: Sequence[FoundLayout], number: int, simulations: int
) -> Checkpoint:
    """Improves the front with about so many simulations. `number`, the chunk's, seeds it."""
    random, gain = problem.random(Purpose.WALK, number), problem.nothing_found()
    gain.front = list(front)
    if number % SEARCH.chunks_between_guesses == 0:
        seconds = simulations / problem.simulations_in_chunk
        guessed = problem.score(_guesses(problem, front, seconds, random))
        # A raw guess seldom beats a front that has been worked on, so one gets a walk first.
        walked = _walk_once(problem, guessed.front, simulations // 2, random)
        return gain.merge(guessed).merge(walked)
    tries = SEARCH.tries_per_machine * len(problem.rules.home)
    walks = max(1, simulations // (tries * -(-problem.sample.replications // 4)))
    for _ in range(walks):
        gain = gain.merge(_walk_once(problem, gain.front, simulations // walks, random))
    return gain


def _guesses(
    problem: DesignProblem, front: Sequence[FoundLayout], seconds: float, random: Generator
) -> Ints:
    """Layouts that may lie far from the front's, found without simulating."""
    rules, flows = problem.rules, problem.flows
    least = np.array(front[0].layout)
    guesses = [fewest_moves(rules, flows, least, random) if front[0].moves else least]
    if not flows.is_exact():
        affordable = int(0.75 * min(1, seconds) * affordable_steps(rules, problem.network))
        steps = 1 + min(affordable // 3, SEARCH.guess_steps_per_machine * len(rules.home))
        for place in random.integers(
            len(front), size=min(SEARCH.most_guesses, affordable // steps)
        ):
            start = np.array(front[place].layout)
            guesses.append(suggest(rules, problem.network, flows.similar, start, steps, random))
    return np.array(guesses)


def _walk_once(
    problem: DesignProblem, front: Sequence[FoundLayout], budget: int, random: Generator
) -> Checkpoint:
    sample, common = problem.sample, problem.sample.replications
    if common > 1:
        replications = max(2, round(common * log_uniform(random, 0.12, 0.4)))
        sample = draw_sample(problem.shop, problem.seen, replications, int(random.integers(2**63)))
    budget = max(2 * sample.replications, budget)
    start, aim = _choose_aim(problem, front, random)
    similar, seed = problem.flows.similar, int(random.integers(2**63))
    trail, simulations = walk(sample, problem.rules, similar, start, aim, budget, seed)
    if common == 1:
        return problem.gain(trail.layouts, trail.scores, "search", simulations)
    return problem.score(_promising(problem, trail), spent=simulations)


def _choose_aim(
    problem: DesignProblem, front: Sequence[FoundLayout], random: Generator
) -> tuple[Ints, Aim]:
    """A point of the front, and a price for a move that is near the front's slope there."""
    delay, moves = np.array([candidate.point(problem.goal) for candidate in front]).T
    end = random.random() / SEARCH.chance_of_an_end
    place = len(front) - 1 if end < 1 else 0 if end < 1.33 else int(random.integers(len(front)))
    left, right = max(0, place - 3), min(len(front) - 1, place + 3)
    # One late job is the least that can matter; of a turnaround, a thousandth.
    unit = 1.0 if problem.goal == "late" else max(delay[place], 1.0) / 1000
    slope = (delay[left] - delay[right] + unit) / (moves[right] - moves[left] + 1)
    price = slope * log_uniform(random, *((0.03, 1) if end < 1 else (0.3, 3)))
    # What moving one machine may change, roughly.
    at_stake = delay[place] * (1 if problem.goal == "late" else SEARCH.turnaround_at_stake)
    step = (at_stake + unit + price * (moves[place] + 1)) / len(problem.rules.home)
    aim = Aim(
        risk=float(problem.goal == "late"),
        turnaround=float(problem.goal == "turnaround"),
        moves=price,
        moved=min(price, step) * SEARCH.moved_in_moves,
        cells=min(price, step) * SEARCH.cell_in_moves,
        heat=step * log_uniform(random, 0.03, 1),
        softness=log_uniform(random, 0.08, 1.2),
    )
    return np.array(front[place].layout), aim


def _promising(problem: DesignProblem, trail: Trail) -> Ints:
    """Where the walk ended, and a spread of the layouts that nothing else on its way beat."""
    rows = problem.unbeaten(trail.scores)
    spread = rows[np.linspace(0, len(rows) - 1, SEARCH.rescored).round().astype(int)]
    return np.unique(trail.layouts[[*spread, trail.end]], axis=0)
