"""Checks what the search found on draws and jobs that it has not seen, and states the result."""

from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from messages.errors import InputError
from shopsim.arrays import ALL_JOBS, Floats, Ints, JobArrays
from shopsim.engine import run
from shopsim.luck import lucks
from shopsim.runs.figures import Figures, Replications, first_start, replicate
from shopsim.runs.intervals import estimates
from shopsim.shop import Shop
from workers.cells.layouts.neighbours import keeps_rules
from workers.cells.request.rules import cell_names
from workers.cells.result.front import pareto_front, thin
from workers.cells.result.recommendation import recommend
from workers.cells.result.result import (
    CheckKind,
    Design,
    Flow,
    LayoutScores,
    Origin,
    Relocation,
    Result,
)
from workers.cells.search.flow import steps_with_a_next
from workers.cells.search.problem import Study
from workers.cells.search.progress import Checkpoint, DesignProgress, Layout

_FINALISTS = 30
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


def conclude(study: Study, progress: DesignProgress, found: Checkpoint) -> Result:
    judge, goal, rules = _Judge(study), study.goal, study.rules
    today = judge.finalist(tuple(rules.home.tolist()), "today")
    published = [judge.finalist(found.published[k], "published") for k in sorted(found.published)]
    exhaustive = bool(found.parts) and progress.share == 1
    if study.options.method == "paper":
        chosen = sorted(published, key=lambda one: (one.moves, one.delay(goal)))
    else:
        searched = found.front if exhaustive else thin(found.front, goal, _FINALISTS)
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
        shop=study.shop.profile.id,
        method=study.options.method,
        goal=goal,
        designs=tuple(designs),
        current=current,
        published=tuple(stated.get(one) or judge.design(one, None) for one in published),
        recommended=recommended,
        reason=reason,
        exhaustive=exhaustive,
        jobs=len(study.jobs.ready),
        held_out=0 if study.later is None else len(study.later.ready),
        move_minutes=study.shop.profile.move_minutes,
        lead_hours=study.options.lead_hours,
        check=check,
        replications=study.replications,
        seed=study.options.seed,
        simulations=found.simulations,
        seconds=round(progress.seconds, 2),
    )


class _Judge:
    """Simulates each layout as `simulate` would, once."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._names = cell_names(study.request.profile, study.options)
        self._ids = [machine.id for machine in study.shop.profile.machines]
        self._runs: dict[Layout, Replications] = {}
        self.today_is_allowed = keeps_rules(study.rules, study.rules.home)
        self.check = _choose_check(study)

    def finalist(self, layout: Layout, origin: Origin, is_unseen: bool = True) -> _Finalist:
        scores = _scores(self._simulate(layout))
        return _Finalist(**scores, layout=layout, origin=origin, is_unseen=is_unseen)

    def design(self, finalist: _Finalist, number: int | None) -> Design:
        study, names, ids = self._study, self._names, self._ids
        layout, home, runs = (
            np.array(finalist.layout),
            study.rules.home,
            self._runs[finalist.layout],
        )
        used, moves = np.unique(layout), _moves_between_cells(study, layout)
        check = None
        if self.check and finalist.is_unseen:
            _, shop, jobs, replications = self.check
            check = LayoutScores(
                **_scores(replicate(shop, jobs, replications, study.options.seed, layout))
            )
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
        study = self._study
        if layout not in self._runs:
            self._runs[layout] = replicate(
                study.shop, study.jobs, study.replications, study.options.seed, np.array(layout)
            )
        return self._runs[layout]

    def _margin(self, runs: Replications) -> float:
        column = Figures._fields.index(
            "late" if self._study.goal == "late" else "turnaround_minutes"
        )
        today = self._simulate(tuple(self._study.rules.home.tolist()))
        return estimates(runs.figures - today.figures)[column].margin or 0.0


def _choose_check(study: Study) -> _Check | None:
    if study.later is not None:
        return _Check("later_jobs", study.shop, study.later, study.replications)
    if study.replications > 1:
        return None
    profile = study.shop.profile.model_copy(update={"variability": _TRIAL_VARIABILITY})
    replications = min(_TRIAL_REPLICATIONS, study.affordable_replications)
    return _Check("varied_times", replace(study.shop, profile=profile), study.jobs, replications)


def _scores(runs: Replications) -> dict[str, float]:
    return {name: getattr(runs.means(), name) for name in LayoutScores.model_fields}


def _moves_between_cells(study: Study, layout: Ints) -> Floats:
    """[from, to]: the mean over the same replications."""
    shop, jobs, cells = study.shop, study.jobs, len(study.rules.room)
    arrays, start = shop.arrays._replace(cell=layout), first_start(shop, jobs)
    steps, counts = steps_with_a_next(jobs), np.zeros(cells * cells)
    for luck in islice(lucks(shop, jobs, study.options.seed), study.replications):
        cell = layout[run(arrays, jobs, start, luck, ALL_JOBS).machine]
        counts += np.bincount(cell[steps] * cells + cell[steps + 1], minlength=len(counts))
    moves = counts.reshape(cells, cells) / study.replications
    np.fill_diagonal(moves, 0)
    return moves
