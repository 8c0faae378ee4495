"""Why each shop that did not get an order lost."""

from datetime import datetime, timedelta

import numpy as np

from messages.decision_events import Alternative
from shopsim.arrays import NONE, Floats
from workers.routing.explain.marginals import Marginals
from workers.routing.explain.wording import SILENCE, a_chance, loss, money, span
from workers.routing.problem.obstacles import late_release
from workers.routing.problem.problem import RoutingProblem

MOST_ALTERNATIVES = 10


class Alternatives:
    """Gives each losing shop a reason code and a detail, such as "would earn 5.00 less".

    `chosen` is the shop that got the order, or NONE if it was declined.
    """

    def __init__(self, problem: RoutingProblem, marginals: Marginals) -> None:
        self._problem, self._marginals, self._prices = problem, marginals, problem.prices
        self.net = np.where(problem.candidate, self._prices.profit - marginals.drawbacks(), -np.inf)
        # The best shops first, then those that were not tried, then those that are ruled out.
        self._ranked = np.lexsort((-self.net, ~self._prices.allowed))
        self._silent = problem.silent
        self._tried_profit = np.where(problem.candidate, self._prices.profit, -np.inf)

    def of(self, order: int, chosen: int) -> tuple[Alternative, ...]:
        """The few shops that came closest, which always include the one that pays most."""
        shops = [shop for shop in self._ranked[order].tolist() if shop != chosen]
        if len(shops) > MOST_ALTERNATIVES:
            richest = int(self._tried_profit[order].argmax())
            if richest in shops[MOST_ALTERNATIVES:]:
                shops[MOST_ALTERNATIVES - 1] = richest
        return tuple(self._one(order, shop, chosen) for shop in shops[:MOST_ALTERNATIVES])

    def harm_done(self, order: int, shop: int) -> str:
        """Whom the order harms at that shop, as a phrase: "risk making J7 late, at ..."."""
        trials, row = self._problem.trials[shop], int(self._marginals.most_harmed[order, shop])
        cost = f"at an expected cost of {money(self._marginals.harm[order, shop])}"
        if row >= trials.order_rows.stop:
            return f"hold up the walk-in jobs that it expects, {cost}"
        return f"risk making {trials.rows[row].job.id} late, {cost}"

    def delivered(self, order: int, shop: int, working: Floats) -> datetime:
        trials = self._problem.trials[shop]
        return trials.delivered(trials.row_of[order], float(working[order, shop]))

    def drawback(self, order: int, shop: int, chosen: int) -> tuple[str, str]:
        """The reason code and the detail of the shop's greatest drawback beside the chosen one."""
        profit, method = self._prices.profit[order], self._problem.policy.method
        if late_release(self._problem.orders[order]):
            return "late", "would be late"
        if not self._prices.acceptable[order, shop]:
            return "unprofitable", f"would lose {loss(-profit[shop])}"
        more = 0.0 if chosen == NONE else float(profit[shop] - profit[chosen])
        reason = self._reason(order, shop, chosen, more)
        if reason == "lower_profit":
            return reason, f"would earn {money(-more)} less"
        if reason == "late":
            chance = self._marginals.chance[order, shop]
            odds = f"has only {a_chance(chance)} of being on time"
            why = odds if chance >= 0.01 else "would be late"
        elif reason == "silent":
            why = SILENCE
        elif reason == "delays_others":
            why = f"would {self.harm_done(order, shop)}"
        elif reason == "longer_queue":
            there, here = (
                self.delivered(order, k, self._marginals.expected) for k in (shop, chosen)
            )
            later = there - here >= timedelta(minutes=1)
            why = (
                f"would deliver {span(there - here)} later"
                if later
                else "would delay its other jobs more"
            )
        elif method == "default":
            why = "would do about as well"
        else:
            why = f"was passed over by the {method} method"
        return reason, f"would earn {money(more)} more, but {why}" if more >= 0.005 else why

    def _reason(self, order: int, shop: int, chosen: int, more_profit: float) -> str:
        marginals = self._marginals
        if chosen != NONE and self._silent[shop] and not self._silent[chosen]:
            return "silent"

        def excess(table: Floats) -> float:
            return float(table[order, shop] - (0 if chosen == NONE else table[order, chosen]))

        shortfalls = {
            "lower_profit": -more_profit,
            "late": excess(marginals.loss),
            "delays_others": excess(marginals.harm),
            "longer_queue": 0.0 if chosen == NONE else excess(marginals.waiting),
        }
        if chosen != NONE and marginals.chance[order, shop] >= marginals.chance[order, chosen]:
            del shortfalls["late"]
        elif marginals.chance[order, shop] < 0.5 and shortfalls["late"] > max(0, -more_profit):
            return "late"
        if more_profit < sum(min(0.0, shortfall) for shortfall in shortfalls.values()):
            return "lower_profit"  # the price alone decides
        is_better = sum(shortfalls.values()) < 0 and self._problem.policy.method != "default"
        reason = max(shortfalls, key=shortfalls.__getitem__)
        return "not_chosen" if is_better or shortfalls[reason] <= 0 else reason

    def _one(self, order: int, shop: int, chosen: int) -> Alternative:
        forecast = self._problem.trials[shop].forecast
        if not self._prices.allowed[order, shop] and (found := self._problem.obstacle(order, shop)):
            return Alternative(shop=forecast.id, reason=found.reason, detail=found.detail)
        profit = float(self._prices.profit[order, shop])
        if not self._problem.candidate[order, shop]:
            detail = "was not tried, as the batch is so large"
            return Alternative(shop=forecast.id, reason="not_tried", detail=detail, profit=profit)
        reason, detail = self.drawback(order, shop, chosen)
        return Alternative(
            shop=forecast.id,
            reason=reason,
            detail=detail,
            profit=profit,
            expected=self.delivered(order, shop, self._marginals.expected),
            on_time_chance=round(float(self._marginals.chance[order, shop]), 4),
        )
