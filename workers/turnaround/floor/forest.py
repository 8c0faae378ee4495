"""Finds the likeliest step times of a simulated run, given when some steps really ended.

In a run, each step starts when one other step ends: its job's previous one, or its machine's. These
links form a forest, and an error in a step's time moves all that hangs below it. So the likeliest
step times come from one pass up that forest and one down.
"""

from typing import NamedTuple

import numpy as np

from shopsim.arrays import INSTANT, NONE, Floats, Ints, Run
from shopsim.compiling import kernel


class Forest(NamedTuple):
    """Who waited for whom in one run. Each array has a value for each step."""

    order: Ints  # by start, so that a parent comes before its children
    parent: Ints  # the step whose end let it start
    planned: Floats  # its minutes before any fitting
    variance: Floats  # of a step's minutes
    misses: Floats  # see `Past.misses`
    doubt: Floats  # the variance of a miss that the steps do not explain

    def changes(self, mean: Floats, misses: Floats) -> Floats:
        """The likeliest change of each step's minutes, if `mean` was expected."""
        return _likeliest_changes(self.order, self.parent, mean, self.variance, misses, self.doubt)


@kernel
def waited_for(replay: Run, order: Ints, first_step: Ints) -> Ints:
    """The step whose end let each one start. One past the last stands for an arrival."""
    count = len(order)
    parent = np.arange(-1, count - 1)
    for job in range(len(first_step) - 1):
        parent[first_step[job]] = count
    previous = np.full(len(replay.busy_minutes), count)
    for step in order:
        machine = replay.machine[step]
        if machine != NONE:
            before = previous[machine]
            if before < count and replay.end[before] > replay.start[step] - INSTANT:
                parent[step] = before
            previous[machine] = step
    return parent


@kernel
def _likeliest_changes(
    order: Ints, parent: Ints, mean: Floats, variance: Floats, misses: Floats, doubt: Floats
) -> Floats:
    """Gaussian belief propagation. Each change has a prior `mean` and `variance`, and their sum
    along the path to a step was seen as its miss, with the variance `doubt`."""
    count = len(order)
    weight, pull = np.zeros(count + 1), np.zeros(count + 1)
    for place in range(count - 1, -1, -1):
        step = order[place]
        if not np.isnan(misses[step]):
            weight[step] += 1 / doubt[step]
            pull[step] += misses[step] / doubt[step]
        give = 1 + weight[step] * variance[step]
        weight[parent[step]] += weight[step] / give
        pull[parent[step]] += (pull[step] - weight[step] * mean[step]) / give
    shift, change = np.zeros(count + 1), np.zeros(count)
    for step in order:
        above = shift[parent[step]]
        change[step] = mean[step] + variance[step] * (pull[step] - weight[step] * above)
        change[step] /= 1 + weight[step] * variance[step]
        shift[step] = above + change[step]
    return change
