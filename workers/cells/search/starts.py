"""The layouts that the search starts from: the published method's, today's, the least flow."""

import numpy as np

from shopsim.arrays import Floats, Ints, JobArrays
from shopsim.runs.figures import replicate
from workers.cells.layouts.construct import layout_near
from workers.cells.layouts.exact import settle
from workers.cells.layouts.neighbours import keeps_rules
from workers.cells.result.result import Origin
from workers.cells.search import paper
from workers.cells.search.anneal import score
from workers.cells.search.flow import fewest_moves, shop_flows
from workers.cells.search.problem import Purpose, Study
from workers.cells.search.progress import Checkpoint

_PAPER_REPLICATIONS = 8
_PAPER_LEAST_TRIALS = 30
_FLOW_ROUNDS = 6


def published_opening(study: Study, cells: int) -> Checkpoint:
    """The published design for all jobs. The search starts from one that saw no held-out job."""
    layout, simulations = _published(study, study.jobs, cells)
    if layout is None:
        return study.nothing_found()
    start = layout
    if study.later is not None:
        for_seen, more = _published(study, study.seen, cells)
        start, simulations = layout if for_seen is None else for_seen, simulations + more
    gain = _scored(study, start, "published" if start is layout else "search")
    gain.simulations += simulations
    gain.published = {cells: tuple(layout.tolist())}
    return gain


def own_openings(study: Study) -> Checkpoint:
    """Today's layout or one near it that keeps the rules, and one with few moves."""
    rules = study.rules
    is_allowed = keeps_rules(rules, rules.home)
    start = rules.home if is_allowed else layout_near(rules, rules.home)
    assert start is not None, "`check_rules` has found one"
    gain = _scored(study, start, "today" if is_allowed else "search")
    if study.layouts is not None:
        return gain
    random = study.random(Purpose.FLOW)
    rounds = _FLOW_ROUNDS if study.flows.is_exact() else 1
    least_flow = fewest_moves(rules, study.flows, start, random, rounds)
    if study.later is not None and study.flows.is_exact():
        # These moves are counted, not drawn, so there is no luck in fitting them to every job.
        every_flow = shop_flows(study.shop, study.jobs)
        for_all = settle(rules, fewest_moves(rules, every_flow, least_flow, random, 2 * rounds))
        gain.least_flow = tuple(for_all.tolist())
    return gain.merge(_scored(study, least_flow, "search"))


def _scored(study: Study, layout: Ints, origin: Origin) -> Checkpoint:
    scores = score(study.sample, study.rules, layout[None])
    return study.gain(layout[None], scores, origin, study.sample.replications)


def _published(study: Study, jobs: JobArrays, cells: int) -> tuple[Ints | None, int]:
    """The layout, and how many simulations it took."""
    rules, flows = study.rules.with_cells(cells), shop_flows(study.shop, jobs)
    layout = paper.first_layout(rules, flows, study.random(Purpose.PAPER, cells))
    if layout is None:
        return None, 0
    replications, simulations = min(study.replications, _PAPER_REPLICATIONS), 0
    seed = study.seed(Purpose.PAPER)

    def simulate(layout: Ints) -> tuple[tuple[float, float], Floats]:
        nonlocal simulations
        simulations += replications
        runs = replicate(study.shop, jobs, replications, seed, layout)
        means = runs.means()
        delay = means.late if study.goal == "late" else means.turnaround_minutes
        return (delay, means.moves), np.mean(runs.utilisation, axis=0)

    trials = max(_PAPER_LEAST_TRIALS, study.simulations_in_chunk // _PAPER_REPLICATIONS)
    layout = paper.swap_and_simulate(rules, flows.similar, layout, simulate, trials)
    return settle(rules, layout), simulations
