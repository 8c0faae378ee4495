"""What each order gains and costs at each shop, with all other orders where they are."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from shopsim.arrays import NONE, Flags, Floats, Ints
from workers.routing.problem.problem import RoutingProblem
from workers.routing.problem.shop_trials import ShopTrials
from workers.routing.tuning import TUNING

_CELLS_AT_ONCE = 250_000


@dataclass(frozen=True)
class Marginals:
    """Each array is [order, shop], and holds only where the order is a candidate there."""

    expected: Floats  # the working minute at which it is done: the median
    promised: Floats
    chance: Floats
    loss: Floats  # what it can expect to lose by being late
    harm: Floats  # what other jobs can expect to lose by it
    most_harmed: Ints  # the row, in the shop's trials, of the job that loses most by it
    waiting: Floats  # the cost of its waiting, and of that which it causes

    @classmethod
    def of(cls, problem: RoutingProblem, routing: Ints) -> Self:
        """A trial for each pair. A vast batch is tried in groups, which errs towards late."""
        shape = problem.candidate.shape
        found = cls(
            *(np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros(shape)),
            np.zeros(shape, np.int64),
            np.zeros(shape),
        )
        masks = [trials.mask(routing == shop) for shop, trials in enumerate(problem.trials)]
        effort = sum(
            len(trials.orders) * trials.trial_effort(mask)
            for trials, mask in zip(problem.trials, masks, strict=True)
        )
        group = max(1, math.ceil(effort / TUNING.most_marginals_effort))
        for shop, trials in enumerate(problem.trials):
            for placed in (True, False):
                orders = trials.orders[(routing[trials.orders] == shop) == placed]
                at_once = group * max(1, _CELLS_AT_ONCE // max(1, len(trials.rows)))
                for first in range(0, len(orders), at_once):
                    found._fill(shop, trials, masks[shop], orders[first : first + at_once], group)
        return found

    def drawbacks(self) -> Floats:
        return self.loss + self.harm + self.waiting

    def _fill(self, shop: int, trials: ShopTrials, mask: Flags, orders: Ints, group: int) -> None:
        """Works out these orders' cells for one shop. They are all placed there, or none is."""
        rows, trial = trials.row_of[orders], np.arange(len(orders)) // group
        toggles = np.full((trial[-1] + 1, group), NONE)
        toggles.flat[: len(rows)] = rows
        present, toggled = trials.as_it_is(mask), trials.run(mask, toggles)
        for result in (present, toggled):  # the search overstates the loss of a refused order
            np.minimum(result.loss, trials.stakes.if_late, out=result.loss)
        placed, at = bool(mask[rows[0]]), (orders, shop)
        done, self.chance[at], self.loss[at], _ = (
            [array[rows] for array in present]
            if placed
            else [array[trial, rows] for array in toggled]
        )
        every_row = np.full(len(mask), trials.start.now)
        every_row[rows] = done
        self.expected[at] = trials.spread.median(every_row)[rows]
        self.promised[at] = trials.spread.promised(every_row)[rows]

        sign, members = -1 if placed else 1, np.bincount(trial)[trial]
        harm = sign * (toggled.loss - present.loss)
        harm[trial, rows] = 0
        self.harm[at] = harm.sum(axis=1)[trial] / members
        self.most_harmed[at] = harm.argmax(axis=1)[trial]
        self.waiting[at] = sign * (toggled.waiting - present.waiting).sum(axis=1)[trial] / members
