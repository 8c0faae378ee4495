"""Turns a routing into decisions, each with its reason in a sentence."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from messages.decision_events import Alternative, Placement, Refusal
from messages.job import Job
from shopsim.arrays import NONE
from workers.routing.explain.alternatives import Alternatives
from workers.routing.explain.impossible import why_impossible
from workers.routing.explain.marginals import Marginals
from workers.routing.explain.wording import SILENCE, a_chance, loss, money, percent, span
from workers.routing.problem.obstacles import late_release
from workers.routing.problem.problem import RoutingProblem
from workers.turnaround.forecast import END_OF_TIME, JobForecast


class Explainer:
    def __init__(self, problem: RoutingProblem, marginals: Marginals, batch: int) -> None:
        self._problem, self._marginals, self._batch = problem, marginals, batch
        self._forecasts = [trials.forecast for trials in problem.trials]
        self.alternatives = Alternatives(problem, marginals)

    def placement(self, order: int, shop: int, delivery: JobForecast) -> Placement:
        job, forecast = self._problem.orders[order], self._forecasts[shop]
        profit = float(self._problem.prices.profit[order, shop])
        alternatives = self.alternatives.of(order, shop)
        earns = f"earns {money(profit)}" if profit >= 0 else f"loses {money(-profit)}"
        if job.due is None:
            outcome = f"and should deliver in {span(delivery.expected - forecast.now)}"
        else:
            outcome = f"with {a_chance(delivery.on_time_chance)} of being on time"
        if job.required and (profit < 0 or delivery.on_time_chance < 0.5):
            outcome += ", and the order is required"
        sentence = f"{forecast.id} {earns} {outcome}; {_runner_up(job, profit, alternatives)}."
        if forecast.live.silent:
            sentence += f" {forecast.id} {SILENCE}."
        return Placement(
            batch=self._batch,
            position=order,
            job=job.at_shop(forecast.id),
            shop=forecast.id,
            profit=profit,
            expected=delivery.expected,
            promised=delivery.promised,
            on_time_chance=round(delivery.on_time_chance, 4),
            explanation=" ".join(filter(None, [sentence, forecast.warning])),
            alternatives=alternatives,
        )

    def refusal(self, order: int) -> Refusal:
        problem, earliest = self._problem, None
        job = problem.orders[order]
        too_late = late_release(job)
        usable = problem.prices.allowed if too_late else problem.prices.acceptable
        if tried := np.flatnonzero(problem.candidate[order] & usable[order]).tolist():
            promises = (
                self.alternatives.delivered(order, k, self._marginals.promised) for k in tried
            )
            soonest = _next_minute(min(promises))
            earliest = soonest if job.due and job.due < soonest < END_OF_TIME else None
            reason, detail = (
                ("released_too_late", too_late) if too_late else self._why_no_time(order, tried)
            )
            if earliest:
                detail += f"; it could be promised for {earliest:%Y-%m-%d %H:%M} UTC"
        elif problem.prices.allowed[order].any():
            profit = np.where(problem.prices.allowed[order], problem.prices.profit[order], -np.inf)
            least = f"{loss(-profit.max())}, at {self._forecasts[profit.argmax()].id}"
            reason, detail = "unprofitable", f"it loses money at every shop; the least is {least}"
        else:
            reason, detail = why_impossible(problem, order)
        return Refusal(
            batch=self._batch,
            revision=job.revision,
            reason=reason,
            detail=detail,
            earliest=earliest,
            alternatives=self.alternatives.of(order, NONE),
        )

    def _why_no_time(self, order: int, shops: list[int]) -> tuple[str, str]:
        policy, chance = self._problem.policy, self._marginals.chance[order]
        pays = self._marginals.loss[order] < self._problem.prices.worth[order] * (1 - 1e-9)
        timely = [shop for shop in shops if pays[shop]]
        if not timely:
            best = max(shops, key=lambda shop: chance[shop])
            if chance[best] < 0.01:
                return "too_late", "no shop can deliver it on time"
            odds = f"{percent(chance[best])}, at {self._forecasts[best].id}"
            return "too_late", f"its best chance of being on time is only {odds}"
        if policy.method != "default":
            return "no_capacity", f"the {policy.method} method found no capacity for it"
        best = max(timely, key=lambda shop: self.alternatives.net[order, shop])
        reason, why = self.alternatives.drawback(order, best, NONE)
        if reason != "delays_others":
            return "no_capacity", "the time that it needs earns more on other jobs"
        profit = money(self._problem.prices.profit[order, best])
        trials = self._problem.trials[best]
        if trials.row_of[order] < self._marginals.most_harmed[order, best] < trials.order_rows.stop:
            why += "; in a later batch it would queue behind that order"
        return "no_capacity", f"{trials.forecast.id} would earn {profit}, but {why}"


def _runner_up(job: Job, profit: float, alternatives: Sequence[Alternative]) -> str:
    """Why the shop that pays most did not get the order or, if it did, why the next did not."""
    rivals = [(other.profit, other) for other in alternatives if other.profit is not None]
    if not rivals:
        is_unable = not job.shops and all(other.reason == "unable" for other in alternatives)
        return "no other shop is able to make it" if is_unable else "it cannot go to another shop"
    most, richest = max(rivals, key=lambda rival: rival[0])
    rival = richest if most > profit else rivals[0][1]
    return f"{rival.shop} {rival.detail}"


def _next_minute(time: datetime) -> datetime:
    whole = time.replace(second=0, microsecond=0)
    return whole if whole == time else whole + timedelta(minutes=1)
