"""Local search on the forecast, for the most expected on-time profit.

Money decides whether an order is made at all. The cost of waiting only chooses among shops.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from shopsim.arrays import NONE, Flags, Floats, Ints
from workers.routing.problem.problem import RoutingProblem
from workers.routing.tuning import TUNING

_ROUNDING = 1e-9


class Cost(NamedTuple):
    loss: float
    waiting: float


class LocalSearch:
    """Improves `self.routing`, a copy of the one given. `effort` replaces the usual limit."""

    def __init__(self, problem: RoutingProblem, routing: Ints, effort: float | None = None) -> None:
        self.routing = routing.copy()
        self._problem = problem
        self._worth = problem.placeable_worth()
        self._profit = np.where(np.isfinite(self._worth), problem.prices.profit, -np.inf)
        self._yield = np.maximum(self._worth.max(axis=1), 0) / problem.prices.lowest_cost
        self._ranked = [
            [shop for shop in np.argsort(-row, kind="stable").tolist() if row[shop] > -np.inf]
            for row in self._profit
        ]
        self._masks = [trials.mask(routing == k) for k, trials in enumerate(problem.trials)]
        # A shop's set of orders as the bits of one number, which keys the trials already made.
        self._sets = [
            sum(1 << order for order in np.flatnonzero(routing == k).tolist())
            for k in range(len(problem.trials))
        ]
        self._known: dict[tuple[int, int], Cost] = {}
        self._trial_effort = [
            trials.trial_effort(mask) + TUNING.effort_per_trial
            for trials, mask in zip(problem.trials, self._masks, strict=True)
        ]
        wanted = TUNING.trials_per_pair * float(problem.candidate.sum(axis=0) @ self._trial_effort)
        most = max(TUNING.most_effort, TUNING.most_effort_per_order * len(routing))
        self._effort = effort or min(most, max(TUNING.least_effort, wanted))
        self._random = np.random.default_rng(0)

    def run(self) -> Ints:
        spare = TUNING.spare_effort_share * self._effort
        self.descend()
        for _ in range(TUNING.kicks_per_order * len(self.routing)):
            if self._effort <= 0 or not self._kick():
                break
        # However the effort went, no order should be declined without a look at the final plan.
        self._effort = max(self._effort, spare)
        self._place_the_rest()
        self._effort = max(self._effort, spare / 2)
        return self.routing

    def evict(self, order: int, *, try_elsewhere: bool) -> None:
        """Takes the order out of its shop, and never puts it back there."""
        shop = int(self.routing[order])
        self._ranked[order].remove(shop)
        self._put(order, NONE)
        if try_elsewhere:
            self._settle([order])

    def leave(self, shunned: Flags) -> Ints:
        """Moves each order at one of these shops to the best other shop, if it pays at any."""
        for order in np.flatnonzero((self.routing != NONE) & shunned[self.routing]).tolist():
            others = [shop for shop in self._ranked[order] if not shunned[shop]]
            if (best := self._best_of(order, others)) != NONE:
                self._put(order, best)
        return self.routing

    def descend(self) -> Ints:
        """Passes over the orders, until none has a better place."""
        for _ in range(TUNING.most_passes):
            before = self.routing.copy()
            placed = np.flatnonzero(self.routing != NONE)
            self._settle(self._most_exposed(placed))
            self._place_the_rest()
            if self._effort <= 0 or (before == self.routing).all():
                break
        return self.routing

    def _kick(self) -> bool:
        """Forces an order into a shop that pays more, and keeps it if the rest can make way."""
        now = np.where(self.routing == NONE, -np.inf, self._of_routing(self._profit))
        orders, shops = np.nonzero(self._profit > now[:, None])
        if not len(orders):
            return False
        pick = self._random.integers(len(orders))
        order, shop = int(orders[pick]), int(shops[pick])
        before, value = self.routing.copy(), self._value()
        rivals = self._random.permutation(np.flatnonzero(self.routing == shop)).tolist()
        ejected = rivals[: self._random.integers(1, TUNING.most_ejected + 1)]
        for rival in ejected:
            self._put(rival, NONE)
        self._put(order, shop)
        for each in [*ejected, order]:
            self._place(each)
        waiting = self._random.permutation(np.flatnonzero(before == NONE))[:1]
        self._settle(waiting.tolist())
        if self._value() <= value + _ROUNDING * abs(value):
            for changed in np.flatnonzero(before != self.routing).tolist():
                self._put(changed, int(before[changed]))
        return True

    def _settle(self, orders: Iterable[int]) -> None:
        for order in orders:
            if self._effort <= 0:
                return
            self._place(order)

    def _place(self, order: int) -> None:
        """Gives the order its best shop, or none, with all other orders where they are."""
        self._put(order, self._best_of(order, [int(self.routing[order]), *self._ranked[order]]))

    def _best_of(self, order: int, shops: list[int]) -> int:
        """NONE if it pays at none of them. After the first, they come by falling profit."""
        here = int(self.routing[order])
        best, best_gain = NONE, -np.inf
        for shop in dict.fromkeys(shops):
            if shop == NONE:
                continue
            if self._profit[order, shop] <= best_gain:
                break
            present, toggled = self._cost(shop), self._cost(shop, order)
            having, lacking = (present, toggled) if shop == here else (toggled, present)
            loss, worth = having.loss - lacking.loss, self._worth[order, shop]
            gain = self._profit[order, shop] - loss - (having.waiting - lacking.waiting)
            pays = self._problem.required[order] or loss < worth * (1 - _ROUNDING)
            if pays and gain > best_gain + _ROUNDING * worth:
                best, best_gain = shop, gain
        return best

    def _put(self, order: int, shop: int) -> None:
        if shop != self.routing[order]:
            for changed in (int(self.routing[order]), shop):
                if changed != NONE:
                    self._masks[changed][self._problem.trials[changed].row_of[order]] ^= True
                    self._sets[changed] ^= 1 << order
            self.routing[order] = shop

    def _cost(self, shop: int, toggled: int = NONE) -> Cost:
        key = (shop, self._sets[shop] if toggled == NONE else self._sets[shop] ^ (1 << toggled))
        self._effort -= TUNING.effort_per_look_up
        if key not in self._known:
            trials = self._problem.trials[shop]
            row = NONE if toggled == NONE else trials.row_of[toggled]
            trial = trials.run(self._masks[shop], np.array([[row]]))
            self._known[key] = Cost(float(trial.loss.sum()), float(trial.waiting.sum()))
            self._effort -= self._trial_effort[shop]
        return self._known[key]

    def _value(self) -> float:
        earned = self._of_routing(self._profit)[self.routing != NONE].sum()
        return float(earned - sum(sum(self._cost(shop)) for shop in range(len(self._sets))))

    def _of_routing(self, table: Floats) -> Floats:
        return table[np.arange(len(table)), self.routing]

    def _most_exposed(self, orders: Ints) -> list[int]:
        """First those that take the most time for what they can expect to earn."""
        kept = np.ones(len(self.routing))
        for shop, trials in enumerate(self._problem.trials):
            own = orders[self.routing[orders] == shop]
            if len(own):
                rows = trials.row_of[own]
                kept[own] -= (
                    trials.as_it_is(self._masks[shop]).loss[rows] / trials.stakes.if_late[rows]
                )
        return _ascending(orders, kept * self._yield)

    def _place_the_rest(self) -> None:
        self._settle(_ascending(np.flatnonzero(self.routing == NONE), -self._yield))


def _ascending(orders: Ints, key: Floats) -> list[int]:
    return sorted(orders.tolist(), key=key.__getitem__)
