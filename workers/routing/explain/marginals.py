"""What each order gains and costs at each shop, with all other orders where they are."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from shopsim.arrays import NONE, Flags, Floats, Ints
from workers.routing.problem.problem import RoutingProblem
from workers.routing.problem.shop_trials import ShopTrials

_MOST_EFFORT = 1.5e7
_CELLS_AT_ONCE = 250_000


@dataclass(frozen=True)
class Appraisal:
    """Each array is [order, shop], and holds only where the order is a candidate there."""

    expected: Floats  # the working minute at which it is done: the median
    promised: Floats
    chance: Floats
    loss: Floats  # what it can expect to lose by being late
    harm: Floats  # what other jobs can expect to lose by it
    most_harmed: Ints  # a row of the site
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
        masks = [site.mask(routing == shop) for shop, site in enumerate(problem.sites)]
        effort = sum(
            len(site.orders) * site.trial_effort(mask)
            for site, mask in zip(problem.sites, masks, strict=True)
        )
        group = max(1, math.ceil(effort / _MOST_EFFORT))
        for shop, site in enumerate(problem.sites):
            for placed in (True, False):
                orders = site.orders[(routing[site.orders] == shop) == placed]
                at_once = group * max(1, _CELLS_AT_ONCE // max(1, len(site.rows)))
                for first in range(0, len(orders), at_once):
                    found._fill(shop, site, masks[shop], orders[first : first + at_once], group)
        return found

    def drawbacks(self) -> Floats:
        return self.loss + self.harm + self.waiting

    def _fill(self, shop: int, site: ShopTrials, mask: Flags, orders: Ints, group: int) -> None:
        """The orders are either all at the shop or all elsewhere."""
        rows, trial = site.row_of[orders], np.arange(len(orders)) // group
        toggles = np.full((trial[-1] + 1, group), NONE)
        toggles.flat[: len(rows)] = rows
        present, toggled = site.as_it_is(mask), site.trials(mask, toggles)
        for trials in (present, toggled):  # the search overstates the loss of a refused order
            np.minimum(trials.loss, site.stakes.if_late, out=trials.loss)
        placed, at = bool(mask[rows[0]]), (orders, shop)
        done, self.chance[at], self.loss[at], _ = (
            [array[rows] for array in present]
            if placed
            else [array[trial, rows] for array in toggled]
        )
        every_row = np.full(len(mask), site.start.now)
        every_row[rows] = done
        self.expected[at] = site.spread.median(every_row)[rows]
        self.promised[at] = site.spread.promised(every_row)[rows]

        sign, members = -1 if placed else 1, np.bincount(trial)[trial]
        harm = sign * (toggled.loss - present.loss)
        harm[trial, rows] = 0
        self.harm[at] = harm.sum(axis=1)[trial] / members
        self.most_harmed[at] = harm.argmax(axis=1)[trial]
        self.waiting[at] = sign * (toggled.waiting - present.waiting).sum(axis=1)[trial] / members
