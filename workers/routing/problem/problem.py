"""A batch and the shops that it may go to, in the form that every method takes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from messages.job import Job
from shopsim.arrays import Flags, Floats
from workers.routing.policy import Policy
from workers.routing.problem.profits import Prices, price
from workers.routing.problem.shop_trials import ShopTrials
from workers.routing.shop_view import ShopView

# Past so many pairs of an order and a shop, each order is tried at only some of the shops.
_MOST_PAIRS = 60_000
# Each sample of walk-ins costs one more simulation of every pair, so large batches take fewer.
_JOBS_SIMULATED_IN_A_PASS = 300_000


@dataclass(frozen=True)
class RoutingProblem:
    """A routing of it is an array: each order's shop, by position, or NONE."""

    orders: Sequence[Job]
    sites: Sequence[ShopTrials]
    prices: Prices
    candidate: Flags  # [order, shop]
    required: Flags
    policy: Policy

    @classmethod
    def build(
        cls,
        views: Sequence[ShopView],
        orders: Sequence[Job],
        policy: Policy,
        work: Sequence[Job] | None = None,
    ) -> Self:
        """`work` is what is left to do of each order, where that is not all of it."""
        prices = price([view.shop for view in views], orders)
        candidate = _shortlist(prices)
        held = [len(view.live.open_jobs) + len(view.live.reserved) for view in views]
        one_pass = candidate.sum(axis=0) @ (np.array(held) + len(orders) / max(1, len(views)))
        futures = max(1, int(_JOBS_SIMULATED_IN_A_PASS / max(1, one_pass)))
        best = np.where(candidate, prices.worth, 0).max(axis=1, initial=0)
        sites = [
            ShopTrials(view, work or orders, np.flatnonzero(tried), worth, best, policy, futures)
            for view, tried, worth in zip(views, candidate.T, prices.worth.T, strict=True)
        ]
        required = np.array([order.required for order in orders], np.bool_)
        return cls(orders, sites, prices, candidate, required, policy)

    @property
    def pairs(self) -> int:
        return int(self.candidate.sum())

    def placeable_worth(self) -> Floats:
        """[order, shop], with -inf where the order is not to go."""
        return np.where(self.candidate & self.prices.acceptable, self.prices.worth, -np.inf)


def _shortlist(prices: Prices) -> Flags:
    """Every allowed shop or, in a vast batch, each order's best and a random few of the rest."""
    if prices.allowed.sum() <= _MOST_PAIRS:
        return prices.allowed
    rank = np.random.default_rng(0).random(prices.profit.shape) + ~prices.acceptable
    best = np.where(prices.acceptable, prices.profit, -np.inf).argmax(axis=1)
    rank[np.arange(len(rank)), best] = -1
    kept = rank.argsort(axis=1).argsort(axis=1) < max(2, _MOST_PAIRS // len(rank))
    return np.asarray(kept & prices.allowed)
