"""A request compiled for the search. Every process compiles it to the same arrays and sample."""

from enum import IntEnum, auto

import numpy as np

from shopsim.arrays import Floats, Ints, JobArrays
from shopsim.jobs import compile_jobs
from shopsim.shop import compile_shop
from workers.cells.layouts.enumeration import Layouts, every_layout
from workers.cells.layouts.exact import settle
from workers.cells.request.request import Request
from workers.cells.request.rules import compile_rules
from workers.cells.result.result import Goal, Origin
from workers.cells.search.anneal import score
from workers.cells.search.flow import shop_flows
from workers.cells.search.progress import Checkpoint, FoundLayout
from workers.cells.search.queueing import build_network
from workers.cells.search.sample import LATE, MOVES, TURNAROUND, draw_sample, has_chance
from workers.cells.search.tuning import SEARCH


class Purpose(IntEnum):
    """What a stream of random numbers is for. None of them is the one that `simulate` uses."""

    SAMPLE = auto()
    PAPER = auto()
    FLOW = auto()
    WALK = auto()


class DesignProblem:
    def __init__(self, request: Request) -> None:
        self.request, self.options = request, request.options
        self.shop = compile_shop(request.profile)
        self.rules = compile_rules(request.profile, request.options)
        self.goal: Goal = "late" if any(job.due for job in request.jobs) else "turnaround"
        self.jobs = compile_jobs(self.shop, request.jobs)

        steps = len(self.jobs.steps.function) + SEARCH.steps_to_set_up
        self.simulations_in_chunk = SEARCH.steps_in_chunk // steps
        self.simulations_per_second = 0.0  # as measured in this process
        # Many jobs even out chance by themselves.
        self.affordable_replications = min(100, max(5, SEARCH.steps_to_check // steps))
        self.replications = self.affordable_replications if has_chance(self.shop) else 1
        in_sample = -(-self.replications // 2)

        self.layouts = self._every_layout(in_sample)
        self.layouts_in_chunk = max(1, self.simulations_in_chunk // in_sample)
        self.seen, self.later = self._hold_out()
        self.flows = shop_flows(self.shop, self.seen)
        self.network = build_network(self.shop, self.seen)
        self.sample = draw_sample(self.shop, self.seen, in_sample, self.seed(Purpose.SAMPLE))

    def random(self, purpose: Purpose, number: int = 0) -> np.random.Generator:
        return np.random.default_rng([self.options.seed, purpose, number, 1])

    def seed(self, purpose: Purpose) -> int:
        return int(self.random(purpose).integers(2**63))

    def nothing_found(self) -> Checkpoint:
        parts = None if self.layouts is None else -(-len(self.layouts) // self.layouts_in_chunk)
        return Checkpoint(goal=self.goal, parts=parts)

    def unbeaten(self, scores: Floats) -> Ints:
        """The rows of `scores` on the front of delay against moves, ties included, by moves."""
        points = scores[:, [MOVES, LATE if self.goal == "late" else TURNAROUND]]
        distinct, which = np.unique(points, axis=0, return_inverse=True)
        best_before = np.append(np.inf, np.minimum.accumulate(distinct[:-1, 1]))
        rows = np.flatnonzero((distinct[:, 1] < best_before)[which])
        return rows[np.argsort(which[rows], kind="stable")]

    def score(self, layouts: Ints, origin: Origin = "search", spent: int = 0) -> Checkpoint:
        """Simulates layouts on `sample`, and keeps the best. `spent` simulations found them."""
        spent += len(layouts) * self.sample.replications
        return self.gain(layouts, score(self.sample, self.rules, layouts), origin, spent)

    def gain(self, layouts: Ints, scores: Floats, origin: Origin, simulations: int) -> Checkpoint:
        """A checkpoint with the best of these layouts, which were scored on `sample`."""
        gain = self.nothing_found()
        best: dict[tuple[float, ...], Ints] = {}
        for row in self.unbeaten(scores):
            layout, figures = settle(self.rules, layouts[row]), tuple(scores[row].tolist())
            best[figures] = min(best.get(figures, layout), layout, key=self.rules.moved)
        gain.simulations = simulations
        gain.front = [
            FoundLayout(
                late=figures[LATE],
                moves=figures[MOVES],
                turnaround_minutes=figures[TURNAROUND],
                layout=layout.tolist(),
                origin=origin,
                cells=len(np.unique(layout)),
                moved=self.rules.moved(layout),
            )
            for figures, layout in best.items()
        ]
        return self.nothing_found().merge(gain)

    def _every_layout(self, replications: int) -> Layouts | None:
        if self.options.method == "paper":
            return None
        chunks = max(SEARCH.chunks_to_enumerate, self.options.seconds)
        simulations = self.options.simulations or int(chunks * self.simulations_in_chunk)
        return every_layout(self.rules, min(SEARCH.most_layouts, simulations // replications))

    def _hold_out(self) -> tuple[JobArrays, JobArrays | None]:
        jobs, share = self.request.jobs, self.options.hold_out
        if share is None:
            # Where every layout can be tried, the front is to be the true one for all the jobs.
            is_worth_it = len(jobs) >= SEARCH.jobs_to_hold_out and self.layouts is None
            share = SEARCH.usual_hold_out if is_worth_it else 0
        count = int(share * len(jobs))
        if not count or self.options.method == "paper":
            return self.jobs, None
        latest = set(sorted(range(len(jobs)), key=lambda k: jobs[k].arrival)[-count:])
        seen = [job for k, job in enumerate(jobs) if k not in latest]
        if not any(step.needs_machine for job in seen for step in job.steps):
            return self.jobs, None
        later = [job for k, job in enumerate(jobs) if k in latest]
        return compile_jobs(self.shop, seen), compile_jobs(self.shop, later)
