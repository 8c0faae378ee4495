"""A batch and the shops that it may go to, in the form that every method takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from messages.job import Job
from shopsim.arrays import Flags, Floats
from workers.routing.policy import Policy
from workers.routing.problem.obstacles import Obstacle, obstacle
from workers.routing.problem.profits import Profits, price
from workers.routing.problem.shop_trials import ShopTrials
from workers.routing.tuning import TUNING
from workers.turnaround.forecast import ShopForecast


@dataclass(frozen=True)
class RoutingProblem:
    """Orders and shops go by position. A routing is an array of each order's shop, or NONE."""

    orders: Sequence[Job]
    trials: Sequence[ShopTrials]  # by shop
    prices: Profits
    candidate: Flags  # [order, shop]: whether the order is tried there
    required: Flags
    policy: Policy
    holders: Mapping[str, str]  # by order id: the shop that has it already

    @classmethod
    def build(
        cls,
        forecasts: Sequence[ShopForecast],
        orders: Sequence[Job],
        policy: Policy,
        work: Sequence[Job] | None = None,
        holders: Mapping[str, str] | None = None,
    ) -> Self:
        """`work` is what is left to do of each order, where that is not all of it."""
        prices = price([forecast.planned for forecast in forecasts], orders, holders)
        candidate = _shortlist(prices)
        held = [len(forecast.held) for forecast in forecasts]
        one_pass = candidate.sum(axis=0) @ (np.array(held) + len(orders) / max(1, len(forecasts)))
        futures = max(1, int(TUNING.jobs_in_a_pass / max(1, one_pass)))
        best = np.where(candidate, prices.worth, 0).max(axis=1, initial=0)
        trials = [
            ShopTrials(
                forecast, work or orders, np.flatnonzero(tried), worth, best, policy, futures
            )
            for forecast, tried, worth in zip(forecasts, candidate.T, prices.worth.T, strict=True)
        ]
        required = np.array([order.required for order in orders], np.bool_)
        return cls(orders, trials, prices, candidate, required, policy, holders or {})

    @property
    def pairs(self) -> int:
        return int(self.candidate.sum())

    @property
    def silent(self) -> Flags:
        """By shop: whether it holds work and has long said nothing."""
        return np.array([trials.forecast.live.silent for trials in self.trials], np.bool_)

    def obstacle(self, order: int, shop: int) -> Obstacle | None:
        job = self.orders[order]
        return obstacle(self.trials[shop].forecast.planned, job, self.holders.get(job.id))

    def placeable_worth(self) -> Floats:
        """[order, shop], with -inf where the order is not to go."""
        return np.where(self.candidate & self.prices.acceptable, self.prices.worth, -np.inf)


def _shortlist(prices: Profits) -> Flags:
    """Every allowed shop or, in a vast batch, each order's best and a random few of the rest."""
    if prices.allowed.sum() <= TUNING.most_pairs:
        return prices.allowed
    rank = np.random.default_rng(0).random(prices.profit.shape) + ~prices.acceptable
    best = np.where(prices.acceptable, prices.profit, -np.inf).argmax(axis=1)
    rank[np.arange(len(rank)), best] = -1
    kept = rank.argsort(axis=1).argsort(axis=1) < max(2, TUNING.most_pairs // len(rank))
    return np.asarray(kept & prices.allowed)
