"""The published experiment: one batch, routed six times with an ever earlier deadline."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from datetime import datetime

from messages.job import Job
from shopmesh.studies.comparison.closed_loop import Game
from shopmesh.studies.comparison.results import DeadlineRun, Score
from shopsim.calendars import DAY_MINUTES, Calendar, to_minutes
from shopsim.enterprise import Enterprise
from shopsim.shop import Shop, compile_shop
from workers.routing.policy import Policy

WORKING_HOURS = (21, 18, 15, 12, 9, 6)
_ORDERS = 32
_BATCHES_OF_LOAD = 12


def six_deadlines(
    enterprise: Enterprise,
    policies: Sequence[Policy],
    seed: int,
    tick: Callable[[], object] = lambda: None,
) -> list[DeadlineRun]:
    """Each run meets the load and the models that the first few batches left. `tick` follows each.

    The hours are those of the shop that is open longest, so that no step is lost in a night.
    """
    shops = [compile_shop(site.profile) for site in enterprise.sites]
    first = _first_batch_of_experiment(enterprise)
    now = enterprise.batches[first].closes
    orders = [order for batch in enterprise.batches[first:] for order in batch.orders][:_ORDERS]
    calendar = max((shop.calendar for shop in shops), key=lambda own: _week_minutes(own, now))
    loaded = Game(enterprise, seed, paper_network=any(p.method == "paper" for p in policies))
    for earlier in enterprise.batches[:first]:
        loaded.route(earlier.orders, earlier.closes, Policy("greedy+ls"))
    loaded.advance(now)
    runs = []
    for hours in (published * enterprise.time_scale for published in WORKING_HOURS):
        deadline, scores = calendar.after(now, 60 * hours), {}
        batch = [_as_published(order, shops, now, deadline) for order in orders]
        for policy in policies:
            game = deepcopy(loaded)
            game.route(batch, now, policy)
            fates = game.fates()
            scores[str(policy.method)] = Score.of(fates[None, order.id] for order in batch)
            tick()
        runs.append(DeadlineRun(deadline=deadline, working_hours=hours, methods=scores))
    return runs


def _first_batch_of_experiment(enterprise: Enterprise) -> int:
    """As late as leaves it a full batch of orders."""
    sizes = [len(batch.orders) for batch in enterprise.batches]
    return max((k for k in range(_BATCHES_OF_LOAD + 1) if sum(sizes[k:]) >= _ORDERS), default=0)


def _as_published(order: Job, shops: Sequence[Shop], now: datetime, deadline: datetime) -> Job:
    """Its profit at each shop is half of its processing cost there."""
    profit = {shop.profile.id: shop.cost(order) / 2 for shop in shops}
    return order.model_copy(update={"arrival": now, "due": deadline, "profit": profit})


def _week_minutes(calendar: Calendar, now: datetime) -> float:
    return calendar.working(to_minutes(now) + 7 * DAY_MINUTES) - calendar.working_at(now)
