"""Which of a shop's jobs are likely to be late, and where they would do better."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from messages.job import Job
from shopsim.arrays import NONE
from workers.routing.methods.local_search import LocalSearch
from workers.routing.policy import LIKELY, Policy
from workers.routing.problem.problem import RoutingProblem
from workers.routing.tuning import TUNING
from workers.turnaround.forecast import Deliveries, JobForecast, ShopForecast


def likely_late(found: Deliveries) -> tuple[list[JobForecast], list[JobForecast]]:
    """The open jobs, and the reserved orders, that are more likely late than on time."""
    arrived, reserved = found.open_jobs.values(), found.reserved.values()
    return list(filter(is_at_risk, arrived)), list(filter(is_at_risk, reserved))


def is_at_risk(found: JobForecast) -> bool:
    return found.job.due is not None and found.on_time_chance < LIKELY - 1e-9


def better_shops(
    jobs: Sequence[JobForecast],
    others: Sequence[ShopForecast],
    policy: Policy,
    placed: Mapping[str, Job] | None = None,
) -> Mapping[str, str]:
    """By job: a shop that would likely deliver the rest of it on time, even if all were moved.

    `placed` has the orders among them as the desk placed them, with their steps for other shops.
    """
    others = [other for other in others if not other.live.silent]
    if not jobs or not others:
        return {}
    orders = [_to_move(late, (placed or {}).get(late.job.id)) for late in jobs]
    choosy = replace(policy, method="default", min_chance=max(LIKELY, policy.min_chance))
    problem = RoutingProblem.build(others, orders, choosy)
    routing = LocalSearch(problem, np.full(len(orders), NONE), TUNING.suggestion_effort).descend()
    return {job.id: others[k].id for job, k in zip(orders, routing, strict=True) if k != NONE}


def _to_move(late: JobForecast, order: Job | None) -> Job:
    """Once a job has begun, its rest is the same anywhere. Before, each shop has its own steps."""
    steps, by_shop = late.steps_left or late.job.steps, None
    if order and order.steps_by_shop and steps == late.job.steps:
        steps, by_shop = order.steps, order.steps_by_shop
    return late.job.model_copy(update={"steps": steps, "steps_by_shop": by_shop, "required": False})
