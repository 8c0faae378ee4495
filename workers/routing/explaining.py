"""Turns a routing into decisions, each with its reason in a sentence."""

from datetime import datetime, timedelta

import numpy as np

from messages.decision_events import Alternative, Placement, Refusal
from shopsim.arrays import NONE
from workers.routing.appraisal import Appraisal
from workers.routing.problem import Problem
from workers.turnaround.outlook import Prediction

MOST_ALTERNATIVES = 10


class Explainer:
    def __init__(self, problem: Problem, appraisal: Appraisal, batch: int) -> None:
        self._problem, self._found, self._batch = problem, appraisal, batch
        self._profit = problem.prices.profit
        self._ids = [site.view.id for site in problem.sites]
        net = np.where(problem.candidate, self._profit - appraisal.drawbacks(), -np.inf)
        # The best shops first, then those that were not tried, then those that are ruled out.
        self._ranked = np.lexsort((-net, ~problem.prices.allowed))

    def placement(self, order: int, shop: int, prediction: Prediction) -> Placement:
        job, profit = self._problem.orders[order], float(self._profit[order, shop])
        alternatives = self._alternatives(order, shop)
        outcome = (
            f"with a {percent(prediction.on_time_chance)} chance of being on time"
            if job.due
            else f"and should deliver in {span(prediction.expected - self._now())}"
        )
        earns = f"earns {money(profit)}" if profit >= 0 else f"loses {money(-profit)}"
        clauses = [f"{self._ids[shop]} {earns} {outcome}"]
        if job.required and (profit < 0 or prediction.on_time_chance < 0.5):
            clauses[0] += ", and the order is required"
        # What a dispatcher asks first is why the shop that pays more did not get it.
        rivals = [other for other in alternatives if other.profit is not None]
        richest = max(rivals, key=lambda other: other.profit or 0.0, default=None)
        if richest is None:
            clauses.append(f"no other shop is {'allowed' if job.shops else 'able'} to make it")
        else:
            rival = richest if (richest.profit or 0.0) > profit else rivals[0]
            clauses.append(f"{rival.shop} {rival.detail}")
        warning = self._problem.sites[shop].view.outlook.warning
        return Placement(
            batch=self._batch,
            job=job,
            shop=self._ids[shop],
            profit=profit,
            expected=prediction.expected,
            promised=prediction.promised,
            on_time_chance=round(prediction.on_time_chance, 4),
            explanation="; ".join(clauses) + "." + (f" {warning}" if warning else ""),
            alternatives=alternatives,
        )

    def refusal(self, order: int) -> Refusal:
        alternatives = self._alternatives(order, NONE)
        earliest = None
        if self._problem.prices.allowed[order].any():
            reason, detail, earliest = self._why_not_worth_it(order)
        else:
            reason, detail = self._why_impossible(order)
        return Refusal(
            batch=self._batch,
            revision=self._problem.orders[order].revision,
            reason=reason,
            detail=detail,
            earliest=earliest,
            alternatives=alternatives,
        )

    def harm_done(self, order: int, shop: int) -> str:
        """To follow "would" or "will"."""
        site, row = self._problem.sites[shop], int(self._found.most_harmed[order, shop])
        cost = f"at an expected cost of {money(self._found.harm[order, shop])}"
        if row >= site.order_rows.stop:
            return f"hold up the walk-in jobs that it expects, {cost}"
        return f"risk making {site.rows[row].job.id} late, {cost}"

    def _why_impossible(self, order: int) -> tuple[str, str]:
        job, sites = self._problem.orders[order], self._problem.sites
        if not sites:
            return "no_shops", "there is no shop; add one with `shopmesh shop add FILE`"
        named = [site.view for site in sites if job.shops is None or site.view.id in job.shops]
        if not named:
            return (
                "unknown_shop",
                f"there is no shop {' or '.join(map(repr, (job.shops or ())[:5]))}",
            )
        functions = dict.fromkeys(step.function for step in job.steps)
        lacking = [f for f in functions if not any(f in view.shop.rates for view in named)]
        if lacking:
            who = "no shop can" if job.shops is None else "no shop that it may go to can"
            who = f"{named[0].id} cannot" if job.shops and len(named) == 1 else who
            return "unable", f"{who} do {' or '.join(lacking[:5])}"
        gaps = ", ".join(f"{v.id} cannot do {v.shop.missing_function(job)}" for v in named[:5])
        return "unable", f"no one shop can do all its steps: {gaps}"

    def _why_not_worth_it(self, order: int) -> tuple[str, str, datetime | None]:
        problem, found = self._problem, self._found
        shops = np.flatnonzero(problem.candidate[order] & problem.prices.acceptable[order])
        if not len(shops):
            best = int(
                np.where(problem.prices.allowed[order], self._profit[order], -np.inf).argmax()
            )
            loss = money(-self._profit[order, best])
            return (
                "unprofitable",
                f"it loses money at every shop; at best {loss}, at {self._ids[best]}",
                None,
            )
        soonest = min(self._delivered(order, shop, found.promised) for shop in shops)
        earliest = _next_minute(soonest)
        due = problem.orders[order].due
        offer = earliest if due is not None and earliest > due else None
        timely = [shop for shop in shops if not self._too_late(order, shop)]
        if not timely:
            best = int(max(shops, key=lambda shop: found.chance[order, shop]))
            chance = found.chance[order, best]
            hope = f"its best chance is {percent(chance)}, at {self._ids[best]}; " * bool(
                chance >= 0.01
            )
            detail = f"no shop is likely enough to deliver it on time; {hope}"
            return (
                "too_late",
                f"{detail}it could be promised for {earliest:%Y-%m-%d %H:%M} UTC",
                offer,
            )
        best = int(max(timely, key=lambda s: self._profit[order, s] - found.drawbacks()[order, s]))
        _, why = self._drawback(order, best, NONE)
        if problem.policy.method != "default":
            return (
                "no_capacity",
                f"the {problem.policy.method} method found no capacity for it",
                offer,
            )
        return "no_capacity", f"{self._ids[best]} {why}", offer

    def _too_late(self, order: int, shop: int) -> bool:
        found, worth = self._found, self._problem.prices.worth[order, shop]
        return bool(
            found.chance[order, shop] < self._problem.policy.min_chance - 1e-9
            or found.loss[order, shop] >= worth * (1 - 1e-9)
        )

    def _alternatives(self, order: int, chosen: int) -> tuple[Alternative, ...]:
        shops = [shop for shop in self._ranked[order].tolist() if shop != chosen]
        kept = shops[:MOST_ALTERNATIVES]
        richest = (
            int(np.where(self._problem.candidate[order], self._profit[order], -np.inf).argmax())
            if shops
            else chosen
        )
        if richest != chosen and richest not in kept:
            kept[-1] = richest
        return tuple(self._alternative(order, shop, chosen) for shop in kept)

    def _alternative(self, order: int, shop: int, chosen: int) -> Alternative:
        problem, name = self._problem, self._ids[shop]
        if not problem.prices.able[order, shop]:
            function = problem.sites[shop].view.shop.missing_function(problem.orders[order])
            return Alternative(shop=name, reason="unable", detail=f"cannot do {function}")
        if not problem.prices.allowed[order, shop]:
            return Alternative(shop=name, reason="not_allowed", detail="is not among its shops")
        profit = float(self._profit[order, shop])
        if not problem.candidate[order, shop]:
            detail = "was not tried, as the batch is so large"
            return Alternative(shop=name, reason="not_tried", detail=detail, profit=profit)
        reason, detail = self._drawback(order, shop, chosen)
        return Alternative(
            shop=name,
            reason=reason,
            detail=detail,
            profit=profit,
            expected=self._delivered(order, shop, self._found.expected),
            on_time_chance=round(float(self._found.chance[order, shop]), 4),
        )

    def _drawback(self, order: int, shop: int, chosen: int) -> tuple[str, str]:
        """The respect in which the shop falls furthest short of the chosen one."""
        found, profit = self._found, self._profit[order]
        if not self._problem.prices.acceptable[order, shop]:
            return "unprofitable", f"would lose {money(-profit[shop])}"

        def excess(table: np.ndarray) -> float:
            return float(table[order, shop] - (0 if chosen == NONE else table[order, chosen]))

        more = 0.0 if chosen == NONE else float(profit[shop] - profit[chosen])
        shortfalls = {
            "lower_profit": -more,
            "late": excess(found.loss),
            "delays_others": excess(found.harm),
            "longer_queue": 0.0 if chosen == NONE else excess(found.waiting),
        }
        reason = max(shortfalls, key=shortfalls.__getitem__)
        if reason != "lower_profit" and found.chance[order, shop] < min(
            0.5, found.chance[order, chosen] if chosen != NONE else 1
        ):
            reason = "late"
        elif shortfalls[reason] <= 0 or sum(shortfalls.values()) < 0:
            if self._problem.policy.method != "default":
                return "not_chosen", f"was passed over by the {self._problem.policy.method} method"
            if shortfalls[reason] <= 0:
                return "not_chosen", "would do about as well"
        but = f"would earn {money(more)} more, but " if more >= 0.005 else ""
        if reason == "lower_profit":
            return reason, f"would earn {money(-more)} less"
        if reason == "late":
            chance = found.chance[order, shop]
            odds = f"has only a {percent(chance)} chance of being on time"
            return reason, but + (odds if chance >= 0.01 else "would be late")
        if reason == "delays_others":
            return reason, f"{but}would {self.harm_done(order, shop)}"
        later = self._delivered(order, shop, found.expected) - self._delivered(
            order, chosen, found.expected
        )
        slower = (
            f"would deliver {span(later)} later"
            if later >= timedelta(minutes=1)
            else "would keep other jobs waiting longer"
        )
        return reason, but + slower

    def _delivered(self, order: int, shop: int, table: np.ndarray) -> datetime:
        site = self._problem.sites[shop]
        return site.delivered(site.row_of[order], float(table[order, shop]))

    def _now(self) -> datetime:
        return self._problem.sites[0].view.now


def money(amount: float) -> str:
    return f"{amount:,.2f}"


def percent(chance: float) -> str:
    """Never 100 %, since no forecast is certain."""
    return f"{min(99, round(100 * chance))} %"


def span(time: timedelta) -> str:
    minutes = time.total_seconds() / 60
    count, unit = (
        (minutes, "minute")
        if minutes < 90
        else (minutes / 60, "hour")
        if minutes < 48 * 60
        else (minutes / 1440, "day")
    )
    return f"{round(count):,} {unit}{'' if round(count) == 1 else 's'}"


def _next_minute(time: datetime) -> datetime:
    whole = time.replace(second=0, microsecond=0)
    return whole if whole == time else whole + timedelta(minutes=1)
