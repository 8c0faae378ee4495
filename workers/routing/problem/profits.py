"""Which shops may make each order, and what it earns at each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from messages.job import Job
from shopsim.arrays import Flags, Floats
from shopsim.shop import Shop
from shopsim.timing import job_costs
from workers.routing.problem.obstacles import late_release
from workers.routing.tuning import TUNING

MARKUP = 1.5  # the revenue of a job that states none, as a multiple of its lowest cost

LEAST_WORTH = 1e-6  # a job that earns nothing is still better on time than late

_ROUNDING = 1e-9  # a price within this share of the cost is the cost


@dataclass(frozen=True)
class Profits:
    """Each array is [order, shop]."""

    allowed: Flags  # there is no `obstacle`
    acceptable: Flags  # allowed, and ruled out neither by its price nor by its release
    profit: Floats  # -inf where the shop cannot make or ship it
    worth: Floats  # the profit, but always above 0: what is lost if the order is declined or late
    lowest_cost: Floats  # [order]; above 0


def price(
    shops: Sequence[Shop], orders: Sequence[Job], holders: Mapping[str, str] | None = None
) -> Profits:
    """`holders` gives, by order id, the shop that has an order already."""
    column = {shop.profile.id: k for k, shop in enumerate(shops)}
    cost = _costs(shops, orders)
    able = np.isfinite(cost)
    lowest = np.where(able.any(axis=1), cost.min(axis=1, initial=np.inf), 0.0)
    stated = np.array([np.nan if order.revenue is None else order.revenue for order in orders])
    profit = np.where(np.isnan(stated), MARKUP * lowest, stated)[:, None] - cost
    profit[np.abs(profit) <= _ROUNDING * cost] = 0.0
    priced = np.broadcast_to(~np.isnan(stated)[:, None], cost.shape).copy()
    allowed = able & np.array([shop.profile.accepting for shop in shops], np.bool_)
    for row, order in enumerate(orders):
        for shop_id in (order.profit or {}).keys() & column.keys():
            profit[row, column[shop_id]] = (order.profit or {})[shop_id]
            priced[row, column[shop_id]] = True
        if holders and (holder := holders.get(order.id)) in column:
            allowed[row, column[holder]] = able[row, column[holder]]
        if order.shops is not None:
            allowed[row] &= np.array([shop_id in order.shops for shop_id in column], dtype=bool)
    required = np.array([order.required for order in orders], np.bool_)[:, None]
    timely = np.array([late_release(order) is None for order in orders], np.bool_)[:, None]
    profit[~able] = -np.inf
    token = np.maximum(TUNING.token_worth_share * lowest, LEAST_WORTH)[:, None]
    worth = np.where(profit > 0, profit, token)
    acceptable = allowed & timely & (required | ~priced | (profit >= 0))
    return Profits(allowed, acceptable, profit, worth, np.maximum(lowest, LEAST_WORTH))


def walk_in_profit(shop: Shop, job: Job) -> float:
    if job.profit and shop.profile.id in job.profit:
        return job.profit[shop.profile.id]
    cost = shop.cost(job)
    return (MARKUP * cost if job.revenue is None else job.revenue) - cost


def _costs(shops: Sequence[Shop], orders: Sequence[Job]) -> Floats:
    """[order, shop]: of that shop's steps and freight; infinite if it cannot make or ship it."""
    cost = job_costs([shop.rates for shop in shops], orders)
    cost[[not order.steps for order in orders]] = np.inf
    with_own_steps = [row for row, order in enumerate(orders) if order.steps_by_shop]
    to_ship = [row for row, order in enumerate(orders) if order.destination is not None]
    for k, shop in enumerate(shops):
        name = shop.profile.id
        if rows := [row for row in with_own_steps if name in (orders[row].steps_by_shop or ())]:
            cost[rows, k] = job_costs([shop.rates], [orders[r].at_shop(name) for r in rows])[:, 0]
        for row in to_ship:
            shipping = shop.profile.shipping(orders[row].destination)
            cost[row, k] += np.inf if shipping is None else shipping.cost
    return cost
