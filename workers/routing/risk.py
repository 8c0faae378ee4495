"""Which of a shop's jobs are likely to be late, and where they would do better."""

from collections.abc import Mapping, Sequence

import numpy as np

from shopsim.arrays import NONE
from workers.routing.methods.local_search import LocalSearch
from workers.routing.policy import Policy
from workers.routing.problem.problem import RoutingProblem
from workers.routing.tuning import TUNING
from workers.turnaround.forecast import JobForecast, ShopForecast

LIKELY = 0.5


def likely_late(forecast: ShopForecast) -> tuple[list[JobForecast], list[JobForecast]]:
    """The open jobs, and the reserved orders, that are more likely late than on time."""
    if all(held.job.due is None for held in forecast.held):
        return [], []
    found = forecast.deliveries()
    return _unlikely(found.open_jobs), _unlikely(found.reserved)


def _unlikely(deliveries: Mapping[str, JobForecast]) -> list[JobForecast]:
    return [found for found in deliveries.values() if found.on_time_chance < LIKELY - 1e-9]


def better_shops(
    jobs: Sequence[JobForecast], others: Sequence[ShopForecast], policy: Policy
) -> Mapping[str, str]:
    """By job: a shop that would likely deliver the rest of it on time, even if all were moved."""
    if not jobs or not others:
        return {}
    orders = [
        late.job.model_copy(update={"steps": late.steps_left or late.job.steps, "required": False})
        for late in jobs
    ]
    choosy = Policy("default", policy.late_penalty, max(LIKELY, policy.min_chance))
    problem = RoutingProblem.build(others, orders, choosy)
    routing = LocalSearch(problem, np.full(len(orders), NONE), TUNING.suggestion_effort).descend()
    return {job.id: others[k].id for job, k in zip(orders, routing, strict=True) if k != NONE}
