"""How the time that steps took compares with the hours that were planned for them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from messages.job import Job
from shopmesh.studies.inference.speeds import rounded, scatter
from shopmesh.studies.inference.work import ReportedWork

# Further from the plan than this, the log is more likely wrong than the planner.
_MOST_FACTOR = 10


class Paces(NamedTuple):
    by_pair: dict[tuple[int, int], float]  # by resource and function
    variability: float
    minutes: float  # of the work that they were measured on


def infer_paces(jobs: Sequence[Job], work: ReportedWork) -> Paces:
    """`work` is the reports of steps that have their own run time. Only whole steps count."""
    steps = [step for job in jobs for step in job.steps]
    count = len(work.functions)
    key = (work.step * len(work.resources) + work.resource)[work.is_whole]
    _, first, visit = np.unique(key, return_index=True, return_inverse=True)
    rows = np.flatnonzero(work.is_whole)[first]
    took = np.bincount(visit, work.minutes[work.is_whole]).astype(np.float64)
    units = np.bincount(visit, work.quantity[work.is_whole])
    planned = [steps[k] for k in work.step[rows]]
    share = [made / s.quantity if s.quantity else 1 for s, made in zip(planned, units, strict=True)]
    run = np.array([step.run_minutes or 0.0 for step in planned]) * share
    setup = np.array([step.setup_minutes or 0.0 for step in planned]) * share

    by_pair = dict.fromkeys(zip(work.resource.tolist(), work.function.tolist(), strict=True), 1.0)
    pair, expected = work.resource[rows] * count + work.function[rows], setup + run
    for number in np.unique(pair).tolist():
        own = pair == number
        if run[own].any() and took[own].any():
            slowness = (took[own].sum() - setup[own].sum()) / run[own].sum()
            slowness = np.clip(slowness, 1 / _MOST_FACTOR, _MOST_FACTOR)
            by_pair[divmod(number, count)] = rounded(1 / slowness)
            expected[own] = setup[own] + run[own] * slowness
    return Paces(by_pair, scatter(work.function[rows], took, expected), float(took.sum()))
