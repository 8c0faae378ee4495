"""Routes one batch. The live task, `route` and `compare` all come through here."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np

from messages.decision_events import Placement, Refusal
from messages.job import Job, Step
from messages.shop import ShopProfile
from shopsim.arrays import NONE, Ints
from workers.routing import knapsack
from workers.routing.explain.marginals import Appraisal
from workers.routing.explain.sentences import Explainer
from workers.routing.methods.first_routing import first_routing, profit_bound
from workers.routing.methods.local_search import Search
from workers.routing.methods.paper import move_late_orders, route_by_knapsack, route_greedily
from workers.routing.plan import Plan
from workers.routing.policy import Policy
from workers.routing.problem.problem import RoutingProblem
from workers.routing.shop_view import ShopView
from workers.turnaround.forecast import Prediction

_SECOND_CHANCES = 3
_MOST_ORDERS_PLANNED_TWICE = 300


def plan_batch(
    views: Sequence[ShopView],
    orders: Sequence[Job],
    policy: Policy,
    batch: int = 1,
    work: Sequence[Job] | None = None,
) -> Plan:
    """One decision for each order, in the order in which they are to reach their shops.

    `work` is what is left of each, where that is not all of it.
    """
    if not orders:
        return Plan({}, bound=0.0, optimal=True)
    # An order that cannot be late goes behind the rest, where it makes none of them late.
    queue = sorted(range(len(orders)), key=lambda order: orders[order].due is None)

    def attempt(queue: list[int]) -> tuple[Plan, list[int]]:
        left = work and [work[k] for k in queue]
        return _plan(RoutingProblem.build(views, [orders[k] for k in queue], policy, left), batch)

    plan, in_the_way = attempt(queue)
    if in_the_way and policy.method == "default" and len(orders) <= _MOST_ORDERS_PLANNED_TWICE:
        last = [queue[place] for place in in_the_way]
        second, _ = attempt([order for order in queue if order not in last] + last)
        return max(plan, second, key=_expected_profit)
    return plan


def _expected_profit(plan: Plan) -> float:
    placements = (found for found in plan.decisions.values() if isinstance(found, Placement))
    return sum(placement.profit * placement.on_time_chance for placement in placements)


def _plan(problem: RoutingProblem, batch: int) -> tuple[Plan, list[int]]:
    """The plan, and the orders that it declines for getting ahead of a more urgent one."""
    routing, predictions, doubted = _route(problem)
    appraisal = Appraisal.of(problem, routing)
    for pair, chance in doubted.items():
        appraisal.chance[pair] = chance
        appraisal.loss[pair] = problem.prices.worth[pair]
    explainer = Explainer(problem, appraisal, batch)
    decisions: dict[str, Placement | Refusal] = {
        job.id: explainer.refusal(order)
        if shop == NONE
        else explainer.placement(order, shop, predictions[order])
        for order, (job, shop) in enumerate(zip(problem.orders, routing.tolist(), strict=True))
    }
    earned = sum(d.profit for d in decisions.values() if isinstance(d, Placement))
    bound = profit_bound(problem, earned)
    plan = Plan(decisions, bound, bound == earned and _all_in_time(problem, routing))
    declined = np.flatnonzero(routing == NONE).tolist()
    return plan, [order for order in declined if _is_in_the_way(problem, appraisal, order)]


def _is_in_the_way(problem: RoutingProblem, found: Appraisal, order: int) -> bool:
    for shop in np.flatnonzero(found.harm[order] > found.loss[order]).tolist():
        site = problem.sites[shop]
        own, harmed, deadline = (
            site.row_of[order],
            found.most_harmed[order, shop],
            site.stakes.deadline,
        )
        if own < harmed < site.order_rows.stop and deadline[own] > deadline[harmed]:
            return True
    return False


def warm_up() -> None:
    """Compiles the kernels, or loads them from the cache."""
    knapsack.warm_up()
    now = datetime(2026, 1, 5, tzinfo=UTC)
    machine = {"id": "saw", "functions": {"cut": {"units_per_hour": 1}}}
    profile = ShopProfile.model_validate({"id": "shop", "machines": [machine]})
    steps = (Step(function="cut", quantity=1),)
    order = Job(id="order", arrival=now, due=now + timedelta(hours=2), steps=steps)
    plan_batch([ShopView.empty(profile, now)], [order], Policy())


def _predict(problem: RoutingProblem, routing: Ints) -> dict[int, Prediction]:
    """Delivery times by the shops' full models, for each order that has a shop."""
    found: dict[int, Prediction] = {}
    for shop, site in enumerate(problem.sites):
        if orders := np.flatnonzero(routing == shop).tolist():
            found.update(zip(orders, site.predict(orders), strict=True))
    return found


def _route(
    problem: RoutingProblem,
) -> tuple[Ints, dict[int, Prediction], dict[tuple[int, int], float]]:
    """The routing, its predictions, and the chances of placements that the full model ruled out."""
    method = problem.policy.method
    if not problem.pairs:
        return np.full(len(problem.orders), NONE), {}, {}
    if method == "default":
        return _search(problem)
    routing = route_by_knapsack(problem) if method == "paper" else route_greedily(problem)
    if method != "greedy":
        routing = move_late_orders(problem, routing)
    return routing, _predict(problem, routing), {}


def _search(
    problem: RoutingProblem,
) -> tuple[Ints, dict[int, Prediction], dict[tuple[int, int], float]]:
    """The search uses a quick estimate of each chance. The full model has the last word."""
    search = Search(problem, first_routing(problem))
    routing, doubted = search.run(), {}
    for attempt in range(len(routing) + 1):
        predictions = _predict(problem, routing)
        unlikely = sorted(
            (prediction.on_time_chance, order)
            for order, prediction in predictions.items()
            if prediction.on_time_chance < problem.policy.min_chance - 1e-9
            and not problem.required[order]
        )
        if not unlikely:
            break
        # The rest may be in time once the worst are gone.
        for chance, order in unlikely[: math.ceil(len(unlikely) / 2)]:
            doubted[order, int(routing[order])] = chance
            search.evict(order, try_elsewhere=attempt < _SECOND_CHANCES)
    return routing, predictions, doubted


def _all_in_time(problem: RoutingProblem, routing: Ints) -> bool:
    """Whether the routing loses none of its profit, and makes no other job late."""
    for shop, site in enumerate(problem.sites):
        if (placed := routing == shop).any():
            late_anyway = site.late(np.zeros_like(placed))
            if (site.late(placed) & ~late_anyway).any():
                return False
    return True
