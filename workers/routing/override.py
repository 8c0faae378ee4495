"""What it costs to send an order to the shop that a dispatcher names."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from messages.decision_events import Move
from messages.errors import InputError
from messages.job import Job
from shopsim.arrays import NONE
from workers.ledger.records.shop import LiveShop
from workers.routing.explain.marginals import Marginals
from workers.routing.explain.sentences import Explainer
from workers.routing.explain.wording import SILENCE, money, percent
from workers.routing.policy import Policy
from workers.routing.problem.obstacles import obstacle
from workers.routing.problem.problem import RoutingProblem
from workers.turnaround.forecast import ShopForecast


def orders_behind(shops: Sequence[LiveShop], job_id: str) -> list[Job]:
    """The reserved orders that queue behind this one at its shop, each pinned to that shop."""
    for live in shops:
        queue = [placement.job for placement in live.reserved]
        if job_id in (ids := [job.id for job in queue]):
            pinned = {"shops": (live.profile.id,)}
            return [job.model_copy(update=pinned) for job in queue[ids.index(job_id) + 1 :]]
    return []


def plan_move(
    forecasts: Sequence[ShopForecast],
    queue: Sequence[Job],
    previous_shop: str | None,
    shop_id: str,
    policy: Policy,
    batch: int,
) -> Move:
    """The move of the first order of `queue` to `shop_id`, with its cost and its explanation.

    The rest of `queue` are its `orders_behind`. The forecasts must hold none of `queue`.
    """
    order, ids = queue[0], [forecast.id for forecast in forecasts]
    old, new = ids.index(previous_shop) if previous_shop in ids else NONE, ids.index(shop_id)
    if found := obstacle(forecasts[new].planned, order):
        raise InputError(f"{order.id} cannot be moved there: {shop_id} {found.detail}")
    # The order will be made whatever its chance, so no least chance applies.
    lenient = replace(policy, method="default", min_chance=0)
    holders = {job.id: previous_shop for job in queue} if previous_shop else None
    problem = RoutingProblem.build(forecasts, queue, lenient, holders=holders)
    marginals = Marginals.of(problem, np.full(len(queue), old))
    delivery = problem.trials[new].deliveries([0])[order.id]
    explainer = Explainer(problem, marginals, batch)
    placement = explainer.placement(0, new, delivery)
    expected_gain = problem.prices.profit[0] - marginals.loss[0] - marginals.harm[0]
    was_tried = old != NONE and problem.candidate[0, old]
    cost = float((expected_gain[old] if was_tried else 0) - expected_gain[new])

    facts = [f"it earns {money(placement.profit)}"]
    if was_tried:
        facts[0] += f" in place of {money(problem.prices.profit[0, old])}"
    if order.due is not None:
        facts.append(f"its chance of being on time is {percent(delivery.on_time_chance)}")
        if was_tried and percent(marginals.chance[0, old]) != percent(delivery.on_time_chance):
            facts[-1] += f" in place of {percent(marginals.chance[0, old])}"
    if marginals.harm[0, new] >= 0.01 * problem.prices.worth[0, new]:
        facts.append(f"it will {explainer.alternatives.harm_done(0, new)}")
    verdict = f"costs {money(cost)}" if cost >= 0 else f"gains {money(-cost)}"
    action = f"Moving it from {previous_shop}" if previous_shop else "Sending it after all"
    explanation = f"{action} to {shop_id} {verdict} in expected profit: {'; '.join(facts)}."
    if forecasts[new].live.silent:
        explanation += f" {shop_id} {SILENCE}."
    changes = {"previous_shop": previous_shop, "cost": cost, "explanation": explanation}
    return Move.model_validate(placement.__dict__ | changes)
