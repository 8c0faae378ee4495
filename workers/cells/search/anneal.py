"""Simulated annealing over layouts, with the simulator as its cost.

This is the only kernel of cell design that links the simulator in, which is slow to compile. So it
also scores given layouts: that is a walk with no steps of its own.
"""

import math
from typing import NamedTuple

import numpy as np

from shopsim.arrays import Flags, Floats, Ints, JobArrays, Luck
from shopsim.compiling import inlined, kernel
from shopsim.engine import run, with_cells
from shopsim.runs.figures import measure
from workers.cells.layouts.neighbours import (
    Draft,
    copy_layout,
    count_moved,
    count_used,
    load,
    new_draft,
    propose,
    tolerance,
)
from workers.cells.request.rules import Rules
from workers.cells.search.sample import LATE, MOVES, TURNAROUND, Sample
from workers.cells.search.tuning import SEARCH


class Aim(NamedTuple):
    """What one walk minimises, as the weights of a sum, and how boldly it walks."""

    risk: float = 0.0  # late jobs, counted smoothly
    turnaround: float = 0.0
    moves: float = 0.0
    moved: float = 0.0  # machines that are not in today's cell
    cells: float = 0.0
    heat: float = 0.0  # the first temperature, in that cost; it falls to nothing
    softness: float = 0.0  # of `risk`, as a share of each job's time from arrival to due
    tries_per_simulation: int = SEARCH.tries_per_simulation
    run_in_full: int = SEARCH.run_in_full


class Trail(NamedTuple):
    """The layouts of a walk that were simulated in full, with their scores."""

    layouts: Ints
    scores: Floats  # a row of means for each
    end: int = 0  # the row at which the walk stopped


def score(sample: Sample, rules: Rules, layouts: Ints) -> Floats:
    trail = Trail(np.array(layouts, np.int64), np.empty((len(layouts), 3)))
    similar = np.empty((0, 0), np.bool_)
    _walk(sample, rules, similar, Aim(), trail, len(layouts), 0, new_draft(rules, 0))
    return trail.scores


def walk(
    sample: Sample, rules: Rules, similar: Flags, layout: Ints, aim: Aim, budget: int, seed: int
) -> tuple[Trail, int]:
    """Walks from a layout for about `budget` simulations. Returns how many it took."""
    rows = budget // sample.replications + 2
    trail = Trail(np.empty((rows, len(layout)), np.int64), np.empty((rows, 3)))
    trail.layouts[0] = layout
    draft = new_draft(rules, seed)
    count, end, simulations = _walk(sample, rules, similar, aim, trail, 1, budget, draft)
    return Trail(trail.layouts[:count], trail.scores[:count], end), simulations


@inlined
def _risk(jobs: JobArrays, done: Floats, softness: float) -> float:
    """Late jobs, counted smoothly: one that ends at its due time is half late.

    Unlike the plain count, this also gains from a job that comes closer to being on time.
    """
    total = 0.0
    for job in range(len(done)):
        if jobs.due[job] < np.inf:
            overrun = done[job] - jobs.due[job]
            width = softness * abs(jobs.due[job] - jobs.ready[job]) + 1e-9
            total += 0.5 + 0.5 * overrun / (width + abs(overrun))
    return total


@inlined
def _spread(costs: Floats, mean: float) -> float:
    """The standard deviation of the differences between the two rows."""
    squares = 0.0
    for k in range(costs.shape[1]):
        squares += (costs[1, k] - costs[0, k] - mean) ** 2
    return math.sqrt(squares / max(1, costs.shape[1] - 1))


@kernel
def _walk(
    sample: Sample,
    rules: Rules,
    similar: Flags,
    aim: Aim,
    trail: Trail,
    given: int,
    budget: int,
    draft: Draft,
) -> tuple[int, int, int]:
    """Scores the trail's first `given` layouts, and walks on from the last of them.

    Returns the trail's length, its end, and the count of simulations.
    """
    replications, jobs = len(sample.breakdown_seed), sample.jobs
    shop = with_cells(sample.shop, draft.cell)
    costs = np.zeros((2, replications))  # of the current layout, and of the draft
    every_job = np.empty(0, np.bool_)
    count = simulations = current = 0
    noise = 0.0
    for _ in range(given + budget * aim.tries_per_simulation):
        if count < given:
            load(draft, trail.layouts[count])
            allowed = np.inf
        elif simulations >= budget:
            break
        elif propose(rules, similar, trail.layouts[current], draft):
            allowed = tolerance(draft.dice, aim.heat * (1 - simulations / budget))
        else:
            continue

        upheaval = aim.moved * count_moved(rules, draft.cell) + aim.cells * count_used(draft)
        late = moves = turnaround = worse = 0.0
        for k in range(replications):
            luck = Luck(sample.pace[k], sample.wait[k], sample.breakdown_seed[k])
            records = run(shop, jobs, sample.start, luck, every_job)
            figures = measure(sample.calendar, jobs, records)
            simulations += 1
            late += figures.late
            moves += figures.moves
            turnaround += figures.turnaround_minutes
            costs[1, k] = (
                aim.risk * _risk(jobs, records.done, aim.softness)
                + aim.turnaround * figures.turnaround_minutes
                + aim.moves * figures.moves
                + upheaval
            )
            # A race: the draft is dropped once the replications left are unlikely to save it.
            worse += (costs[1, k] - costs[0, k] - worse) / (k + 1)
            doubt = noise * math.sqrt(1 / (k + 1) - 1 / replications)
            if k + 1 < replications and count > aim.run_in_full and worse > allowed + doubt:
                break
        else:
            copy_layout(draft.cell, trail.layouts[count])
            trail.scores[count, LATE] = late / replications
            trail.scores[count, MOVES] = moves / replications
            trail.scores[count, TURNAROUND] = turnaround / replications
            if count >= given:
                noise += (_spread(costs, worse) - noise) / min(count, 10)
            if worse <= allowed:
                current = count
                for k in range(replications):
                    costs[0, k] = costs[1, k]
            count += 1
    return count, current, simulations
