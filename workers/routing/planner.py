"""The way into routing: `plan_batch`. The live task, `route` and `compare` all call it.

It prices the orders (`problem/`), chooses their shops (`methods/`), and says why (`explain/`).
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from messages.decision_events import Placement, Refusal
from messages.job import Job, Step
from messages.shop import ShopProfile
from shopsim.arrays import NONE, Ints
from shopsim.compiling import compiling_beside
from workers.routing import knapsack
from workers.routing.explain.marginals import Marginals
from workers.routing.explain.sentences import Explainer
from workers.routing.methods.first_routing import first_routing, profit_bound
from workers.routing.methods.local_search import LocalSearch
from workers.routing.methods.paper import (
    move_late_orders,
    route_by_knapsack,
    route_greedily,
    route_to_cheapest,
)
from workers.routing.policy import LIKELY, Policy
from workers.routing.problem.problem import RoutingProblem
from workers.routing.tuning import TUNING
from workers.turnaround.forecast import JobForecast, ShopForecast


@dataclass(frozen=True)
class Plan:
    """One decision for each order, by its id. No routing of these orders earns over `bound`."""

    decisions: dict[str, Placement | Refusal]
    bound: float
    optimal: bool


class _Routed(NamedTuple):
    routing: Ints
    deliveries: dict[int, JobForecast]  # of each order that has a shop
    ruled_out: dict[tuple[int, int], float]  # by order and shop: the chance that was too low


def plan_batch(
    forecasts: Sequence[ShopForecast],
    orders: Sequence[Job],
    policy: Policy,
    batch: int = 1,
    work: Sequence[Job] | None = None,
    holders: Mapping[str, str] | None = None,
) -> Plan:
    """One decision for each order, in the order in which they are to reach their shops.

    `batch` is the number that the decisions carry. `work` has each order with only the steps still
    to do, for revisions of jobs that their shops have begun. `holders` gives, by id, the shop that
    has an order already, and may keep it even if it takes no new ones.
    """
    if not orders:
        return Plan({}, bound=0.0, optimal=True)
    # An order that cannot be late goes behind the rest, where it makes none of them late.
    queue = sorted(range(len(orders)), key=lambda order: orders[order].due is None)

    def attempt(queue: list[int]) -> tuple[Plan, list[int]]:
        left = work and [work[k] for k in queue]
        queued = [orders[k] for k in queue]
        return _plan(RoutingProblem.build(forecasts, queued, policy, left, holders), batch)

    plan, in_the_way = attempt(queue)
    is_small = len(orders) <= TUNING.most_orders_planned_twice
    if in_the_way and is_small and policy.method == "default":
        last = [queue[place] for place in in_the_way]
        second, _ = attempt([order for order in queue if order not in last] + last)
        return max(plan, second, key=_expected_profit)
    return plan


def _expected_profit(plan: Plan) -> float:
    placements = (found for found in plan.decisions.values() if isinstance(found, Placement))
    return sum(placement.profit * placement.on_time_chance for placement in placements)


def _plan(problem: RoutingProblem, batch: int) -> tuple[Plan, list[int]]:
    """The plan, and the orders that it declines for getting ahead of a more urgent one."""
    routing, deliveries, ruled_out = _avoid_silent_shops(problem, _route(problem))
    marginals = Marginals.of(problem, routing)
    for pair, chance in ruled_out.items():
        marginals.chance[pair] = chance
        marginals.loss[pair] = problem.prices.worth[pair]
    explainer = Explainer(problem, marginals, batch)
    decisions: dict[str, Placement | Refusal] = {
        job.id: explainer.refusal(order)
        if shop == NONE
        else explainer.placement(order, shop, deliveries[order])
        for order, (job, shop) in enumerate(zip(problem.orders, routing.tolist(), strict=True))
    }
    earned = sum(d.profit for d in decisions.values() if isinstance(d, Placement))
    bound = profit_bound(problem, earned)
    plan = Plan(decisions, bound, bound == earned and _all_in_time(problem, routing))
    declined = np.flatnonzero(routing == NONE).tolist()
    return plan, [order for order in declined if _is_in_the_way(problem, marginals, order)]


def _is_in_the_way(problem: RoutingProblem, marginals: Marginals, order: int) -> bool:
    """Whether it would harm a more urgent order that is behind it in the batch."""
    for shop in np.flatnonzero(marginals.harm[order] > marginals.loss[order]).tolist():
        trials = problem.trials[shop]
        own, harmed = trials.row_of[order], marginals.most_harmed[order, shop]
        deadline = trials.stakes.deadline
        if own < harmed < trials.order_rows.stop and deadline[own] > deadline[harmed]:
            return True
    return False


def warm_up() -> None:
    """Compiles the kernels, or loads them from the cache."""
    now = datetime(2026, 1, 5, tzinfo=UTC)
    machine = {"id": "saw", "functions": {"cut": {"units_per_hour": 1}}}
    profile = ShopProfile.model_validate({"id": "shop", "machines": [machine]})
    steps = (Step(function="cut", quantity=1),)
    order = Job(id="order", arrival=now, due=now + timedelta(hours=2), steps=steps)
    with compiling_beside(knapsack.__name__, knapsack.LAST_KERNEL):
        forecast = ShopForecast.idle(profile, now)
        forecast.deliveries([order])
        plan_batch([forecast], [order], Policy(method="greedy+ls"))
        knapsack.warm_up()
    plan_batch([forecast], [order], Policy())


def _deliveries(problem: RoutingProblem, routing: Ints) -> dict[int, JobForecast]:
    """Delivery times by the shops' full models, for each order that has a shop."""
    found: dict[int, JobForecast] = {}
    for shop, trials in enumerate(problem.trials):
        if orders := np.flatnonzero(routing == shop).tolist():
            by_id = trials.deliveries(orders)
            found |= {order: by_id[problem.orders[order].id] for order in orders}
    return found


def _route(problem: RoutingProblem) -> _Routed:
    method = problem.policy.method
    if not problem.pairs:
        return _Routed(np.full(len(problem.orders), NONE), {}, {})
    if method == "default":
        return _search(problem)
    first_stages = {"paper": route_by_knapsack, "cheapest": route_to_cheapest}
    routing = first_stages.get(method, route_greedily)(problem)
    if method in ("paper", "greedy+ls"):
        routing = move_late_orders(problem, routing)
    return _Routed(routing, _deliveries(problem, routing), {})


def _search(problem: RoutingProblem) -> _Routed:
    """The search uses a quick estimate of each chance. The full model has the last word."""
    search = LocalSearch(problem, first_routing(problem))
    routing, ruled_out = search.run(), {}
    for attempt in range(len(routing) + 1):
        deliveries = _deliveries(problem, routing)
        unlikely = sorted(
            (delivery.on_time_chance, order)
            for order, delivery in deliveries.items()
            if delivery.on_time_chance < problem.policy.min_chance - 1e-9
            and not problem.required[order]
        )
        if not unlikely:
            break
        # The rest may be in time once the worst are gone.
        for chance, order in unlikely[: math.ceil(len(unlikely) / 2)]:
            ruled_out[order, int(routing[order])] = chance
            search.evict(order, try_elsewhere=attempt < TUNING.second_chances)
    return _Routed(routing, deliveries, ruled_out)


def _avoid_silent_shops(problem: RoutingProblem, routed: _Routed) -> _Routed:
    """Moves orders from silent shops to others, as far as that makes no order unlikely.

    It follows the routing and only moves, so silence never declines an order.
    """
    before, silent = routed.routing, problem.silent
    if not silent[before[before != NONE]].any():
        return routed
    routing = LocalSearch(problem, before).leave(silent)
    enough = max(LIKELY, problem.policy.min_chance)
    while (routing != before).any():
        deliveries = _deliveries(problem, routing)
        overfull = {
            int(routing[order])
            for order, delivery in deliveries.items()
            if delivery.on_time_chance < min(enough, routed.deliveries[order].on_time_chance) - 1e-9
        }
        newcomers = [np.flatnonzero((routing == k) & (before != k)) for k in overfull]
        if not any(map(len, newcomers)):
            return routed._replace(routing=routing, deliveries=deliveries)
        for orders in newcomers:
            last = orders[len(orders) * 3 // 4 :]
            routing[last] = before[last]
    return routed


def _all_in_time(problem: RoutingProblem, routing: Ints) -> bool:
    """Whether the routing loses none of its profit, and makes no other job late."""
    for shop, trials in enumerate(problem.trials):
        if (placed := routing == shop).any():
            late_anyway = trials.late(np.zeros_like(placed))
            if (trials.late(placed) & ~late_anyway).any():
                return False
    return True
