"""Which shops may make each order, and what it earns at each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from messages.job import Job
from shopsim.arrays import Flags, Floats
from shopsim.shop import Shop
from shopsim.timing import job_costs
from workers.routing.tuning import TUNING

MARKUP = 1.5  # the revenue of a job that states none, as a multiple of its lowest cost

LEAST_WORTH = 1e-6  # a job that earns nothing is still better on time than late


@dataclass(frozen=True)
class Profits:
    """Each array is [order, shop]."""

    able: Flags
    allowed: Flags  # able, and among the order's `shops`
    acceptable: Flags  # allowed, and not ruled out by its price
    profit: Floats
    worth: Floats  # the profit, but always above 0: what is lost if the order is declined or late
    lowest_cost: Floats  # [order]; above 0


def price(shops: Sequence[Shop], orders: Sequence[Job]) -> Profits:
    cost = job_costs([shop.rates for shop in shops], orders)
    able = np.isfinite(cost)
    lowest = np.where(able.any(axis=1), cost.min(axis=1, initial=np.inf), 0.0)
    stated = np.array([np.nan if order.revenue is None else order.revenue for order in orders])
    profit = np.where(np.isnan(stated), MARKUP * lowest, stated)[:, None] - cost
    priced = np.broadcast_to(~np.isnan(stated)[:, None], cost.shape).copy()
    allowed = able.copy()
    column = {shop.profile.id: k for k, shop in enumerate(shops)}
    for row, order in enumerate(orders):
        for shop_id in (order.profit or {}).keys() & column.keys():
            profit[row, column[shop_id]] = (order.profit or {})[shop_id]
            priced[row, column[shop_id]] = True
        if order.shops is not None:
            allowed[row] &= np.array([shop_id in order.shops for shop_id in column], dtype=bool)
    required = np.array([order.required for order in orders], np.bool_)[:, None]
    profit[~able] = -np.inf
    token = np.maximum(TUNING.token_worth_share * lowest, LEAST_WORTH)[:, None]
    worth = np.where(profit > 0, profit, token)
    acceptable = allowed & (required | ~priced | (profit >= 0))
    return Profits(able, allowed, acceptable, profit, worth, np.maximum(lowest, LEAST_WORTH))


def walk_in_profit(shop: Shop, job: Job) -> float:
    if job.profit and shop.profile.id in job.profit:
        return job.profit[shop.profile.id]
    cost = shop.cost(job)
    return (MARKUP * cost if job.revenue is None else job.revenue) - cost
