"""Which of a shop's jobs are likely to be late, and where they would do better."""

from collections.abc import Mapping, Sequence

import numpy as np

from messages.job import Job, Step
from shopsim.arrays import NONE
from shopsim.floor import OpenJob
from workers.routing.methods.local_search import Search
from workers.routing.policy import Policy
from workers.routing.problem.problem import RoutingProblem
from workers.routing.problem.shop_trials import predict_deliveries
from workers.routing.shop_view import ShopView
from workers.turnaround.forecast import Prediction

LIKELY = 0.5
_EFFORT = 3e5


def likely_late(view: ShopView) -> dict[int, Prediction]:
    """By position among the jobs that the shop holds."""
    held = view.held_jobs()
    if all(row.job.due is None for row in held):
        return {}
    predictions = enumerate(predict_deliveries(view, held, len(held)))
    return {row: found for row, found in predictions if found.on_time_chance < LIKELY - 1e-9}


def better_shops(
    jobs: Sequence[OpenJob], others: Sequence[ShopView], policy: Policy
) -> Mapping[str, str]:
    """By job: a shop that would likely deliver the rest of it on time, even if all were moved."""
    if not jobs or not others:
        return {}
    orders = [_what_is_left(job) for job in jobs]
    choosy = Policy("default", policy.late_penalty, max(LIKELY, policy.min_chance))
    problem = RoutingProblem.build(others, orders, choosy)
    routing = Search(problem, np.full(len(orders), NONE), _EFFORT).descend()
    return {job.id: others[k].id for job, k in zip(orders, routing, strict=True) if k != NONE}


def _what_is_left(held: OpenJob) -> Job:
    steps = zip(held.job.steps, held.remaining, held.done, strict=True)
    left = tuple(Step(function=s.function, quantity=units) for s, units, done in steps if not done)
    return held.job.model_copy(update={"steps": left or held.job.steps, "required": False})
