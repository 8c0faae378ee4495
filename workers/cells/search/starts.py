"""The layouts that the search starts from: the published method's, today's, the least flow."""

import numpy as np

from shopsim.arrays import Floats, Ints, JobArrays
from shopsim.runs.figures import replicate
from workers.cells.layouts.construct import layout_near
from workers.cells.layouts.exact import settle
from workers.cells.layouts.neighbours import keeps_rules
from workers.cells.search import paper
from workers.cells.search.flow import fewest_moves, shop_flows
from workers.cells.search.problem import DesignProblem, Purpose
from workers.cells.search.progress import Checkpoint
from workers.cells.search.tuning import SEARCH

_PAPER_REPLICATIONS = 8
_PAPER_LEAST_TRIALS = 30


def published_opening(problem: DesignProblem, cells: int) -> Checkpoint:
    """The published method's layout with so many cells, and a start that saw no held-out job."""
    layout, simulations = _published(problem, problem.jobs, cells)
    if layout is None:
        return problem.nothing_found()
    start = layout
    if problem.later is not None:
        for_seen, more = _published(problem, problem.seen, cells)
        start, simulations = layout if for_seen is None else for_seen, simulations + more
    gain = problem.score(start[None], "published" if start is layout else "search")
    gain.simulations += simulations
    gain.published = {cells: tuple(layout.tolist())}
    return gain


def own_openings(problem: DesignProblem) -> Checkpoint:
    """Today's layout or one near it that keeps the rules, and one with few moves."""
    rules = problem.rules
    is_allowed = keeps_rules(rules, rules.home)
    start = rules.home if is_allowed else layout_near(rules, rules.home)
    assert start is not None, "`check_rules` has found one"
    gain = problem.score(start[None], "today" if is_allowed else "search")
    if problem.layouts is not None:
        return gain
    random = problem.random(Purpose.FLOW)
    rounds = SEARCH.flow_rounds if problem.flows.is_exact() else 1
    least_flow = fewest_moves(rules, problem.flows, start, random, rounds)
    if problem.later is not None and problem.flows.is_exact():
        # These moves are counted, not drawn, so there is no luck in fitting them to every job.
        every_flow = shop_flows(problem.shop, problem.jobs)
        for_all = settle(rules, fewest_moves(rules, every_flow, least_flow, random, 2 * rounds))
        gain.least_flow = tuple(for_all.tolist())
    return gain.merge(problem.score(least_flow[None]))


def _published(problem: DesignProblem, jobs: JobArrays, cells: int) -> tuple[Ints | None, int]:
    """The layout, and how many simulations it took."""
    rules, flows = problem.rules.with_cells(cells), shop_flows(problem.shop, jobs)
    layout = paper.first_layout(rules, flows, problem.random(Purpose.PAPER, cells))
    if layout is None:
        return None, 0
    replications, simulations = min(problem.replications, _PAPER_REPLICATIONS), 0
    seed = problem.seed(Purpose.PAPER)

    def simulate(layout: Ints) -> tuple[tuple[float, float], Floats]:
        nonlocal simulations
        simulations += replications
        runs = replicate(problem.shop, jobs, replications, seed, layout)
        means = runs.means()
        delay = means.late if problem.goal == "late" else means.turnaround_minutes
        return (delay, means.moves), np.mean(runs.utilisation, axis=0)

    trials = max(_PAPER_LEAST_TRIALS, problem.simulations_in_chunk // _PAPER_REPLICATIONS)
    layout = paper.swap_and_simulate(rules, flows.similar, layout, simulate, trials)
    return settle(rules, layout), simulations
