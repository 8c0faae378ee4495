"""Checks what the search found on draws and jobs that it has not seen, and states the result."""

from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from messages.errors import InputError
from shopsim.arrays import ALL_JOBS, NONE, Floats, Ints, JobArrays
from shopsim.engine import run
from shopsim.luck import lucks
from shopsim.runs.figures import Figures, Replications, estimates, first_start, replicate
from shopsim.shop import Shop
from workers.cells.layouts.neighbours import keeps_rules
from workers.cells.request.rules import cell_names
from workers.cells.result.recommendation import recommend
from workers.cells.result.result import (
    CheckKind,
    Design,
    Flow,
    LayoutScores,
    Origin,
    Relocation,
    Result,
    pareto_front,
    thin,
)
from workers.cells.search.problem import DesignProblem
from workers.cells.search.progress import Checkpoint, DesignProgress, Layout
from workers.cells.search.tuning import SEARCH
from workers.cells.search.workload import machine_steps, steps_with_a_next

# A shop without chance gives the same run every time, and a layout may suit that run by luck.
_TRIAL_VARIABILITY = 0.1
_TRIAL_REPLICATIONS = 30


class _Check(NamedTuple):
    kind: CheckKind
    shop: Shop
    jobs: JobArrays
    replications: int


class _Finalist(LayoutScores):
    layout: Layout
    origin: Origin
    is_unseen: bool  # the search chose it without the held-out jobs


def conclude(problem: DesignProblem, progress: DesignProgress, found: Checkpoint) -> Result:
    """Simulates the best layouts afresh, draws the front again, and recommends a design."""
    judge, goal, rules = _Judge(problem), problem.goal, problem.rules
    today = judge.finalist(tuple(rules.home.tolist()), "today")
    published = [judge.finalist(found.published[k], "published") for k in sorted(found.published)]
    exhaustive = bool(found.parts) and progress.share == 1
    if problem.options.method == "paper":
        chosen = sorted(published, key=lambda one: (one.moves, one.delay(goal)))
    else:
        searched = found.front if exhaustive else thin(found.front, goal, SEARCH.finalists)
        finalists = [judge.finalist(c.layout, c.origin) for c in searched] + published
        if found.least_flow:
            finalists.append(judge.finalist(found.least_flow, "search", is_unseen=False))
        if judge.today_is_allowed:
            finalists.insert(0, today)
        finalists.sort(key=lambda one: rules.moved(np.array(one.layout)))
        chosen = pareto_front(finalists, goal)

    if not chosen:
        raise InputError("the rules are too tight for the published method; drop --method paper")
    designs = [judge.design(one, number) for number, one in enumerate(chosen, 1)]
    current, stated = judge.design(today, 0), dict(zip(chosen, designs, strict=True))
    check = judge.check.kind if judge.check else None
    recommended, reason = recommend(designs, current, goal, check)
    return Result(
        shop=problem.shop.profile.id,
        method=problem.options.method,
        goal=goal,
        designs=tuple(designs),
        current=current,
        published=tuple(stated.get(one) or judge.design(one, None) for one in published),
        recommended=recommended,
        reason=reason,
        exhaustive=exhaustive,
        jobs=len(problem.jobs.ready),
        held_out=0 if problem.later is None else len(problem.later.ready),
        move_minutes=problem.shop.profile.move_minutes,
        lead_hours=problem.options.lead_hours,
        check=check,
        replications=problem.replications,
        seed=problem.options.seed,
        simulations=found.simulations,
        seconds=round(progress.seconds, 2),
    )


class _Judge:
    """Simulates each layout as `simulate` would, once."""

    def __init__(self, problem: DesignProblem) -> None:
        self._problem = problem
        self._names = cell_names(problem.request.profile, problem.options)
        self._ids = [machine.id for machine in problem.shop.profile.machines]
        self._runs: dict[Layout, Replications] = {}
        self.today_is_allowed = keeps_rules(problem.rules, problem.rules.home)
        self.check = _choose_check(problem)

    def finalist(self, layout: Layout, origin: Origin, is_unseen: bool = True) -> _Finalist:
        scores = _scores(self._simulate(layout))
        return _Finalist(**scores, layout=layout, origin=origin, is_unseen=is_unseen)

    def design(self, finalist: _Finalist, number: int | None) -> Design:
        problem, names, ids = self._problem, self._names, self._ids
        layout, home = np.array(finalist.layout), problem.rules.home
        runs = self._runs[finalist.layout]
        used, moves = np.unique(layout), _moves_between_cells(problem, layout)
        check = None
        if self.check and finalist.is_unseen:
            _, shop, jobs, replications = self.check
            checked = replicate(shop, jobs, replications, problem.options.seed, layout)
            check = LayoutScores(**_scores(checked))
        return Design(
            **_scores(runs),
            number=number,
            origin=finalist.origin,
            cells=tuple(tuple(ids[m] for m in np.flatnonzero(layout == cell)) for cell in used),
            cell_names=tuple(names[cell] for cell in used),
            margin=self._margin(runs),
            check=check,
            moved=tuple(
                Relocation(machine=ids[m], from_cell=names[home[m]], to_cell=names[layout[m]])
                for m in np.flatnonzero(layout != home)
            ),
            utilisation=dict(zip(ids, runs.utilisation.mean(axis=0).tolist(), strict=True)),
            flows=tuple(
                Flow(from_cell=names[one], to_cell=names[other], moves=moves[one, other])
                for one, other in np.argwhere(moves)
            ),
        )

    def _simulate(self, layout: Layout) -> Replications:
        problem = self._problem
        if layout not in self._runs:
            self._runs[layout] = replicate(
                problem.shop,
                problem.jobs,
                problem.replications,
                problem.options.seed,
                np.array(layout),
            )
        return self._runs[layout]

    def _margin(self, runs: Replications) -> float:
        figure = "late" if self._problem.goal == "late" else "turnaround_minutes"
        today = self._simulate(tuple(self._problem.rules.home.tolist()))
        return estimates(runs.figures - today.figures)[Figures._fields.index(figure)].margin or 0.0


def _choose_check(problem: DesignProblem) -> _Check | None:
    if problem.later is not None:
        return _Check("later_jobs", problem.shop, problem.later, problem.replications)
    if problem.replications > 1:
        return None
    profile = problem.shop.profile.model_copy(update={"variability": _TRIAL_VARIABILITY})
    replications = min(_TRIAL_REPLICATIONS, problem.affordable_replications)
    return _Check(
        "varied_times", replace(problem.shop, profile=profile), problem.jobs, replications
    )


def _scores(runs: Replications) -> dict[str, float]:
    return {name: getattr(runs.means(), name) for name in LayoutScores.model_fields}


def _moves_between_cells(problem: DesignProblem, layout: Ints) -> Floats:
    """[from, to]: the mean over the same replications."""
    shop, jobs, cells = problem.shop, problem.jobs, len(problem.rules.room)
    arrays, start = shop.arrays._replace(cell=layout), first_start(shop, jobs)
    steps, counts = steps_with_a_next(machine_steps(jobs)), np.zeros(cells * cells)
    for luck in islice(lucks(shop, jobs, problem.options.seed), problem.replications):
        machine = run(arrays, jobs, start, luck, ALL_JOBS).machine
        cell = layout[machine[machine != NONE]]
        counts += np.bincount(cell[steps] * cells + cell[steps + 1], minlength=len(counts))
    moves = counts.reshape(cells, cells) / problem.replications
    np.fill_diagonal(moves, 0)
    return moves
