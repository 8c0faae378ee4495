"""What the demo's weeks came to."""

from collections.abc import Iterable
from datetime import datetime

from pydantic import BaseModel, Field

from shopmesh.demo.closed_loop import ClosedLoop
from shopsim.enterprise import Enterprise, EnterprisePlayer, Outcome
from shopsim.shop import compile_shop
from workers.routing.problem.profits import price


class Tally(BaseModel):
    routed: int
    late: int = Field(description="Routed orders delivered after their due time.")
    profit: float = Field(description="Of the routed orders that were on time.")
    late_walk_ins: int

    @classmethod
    def of(cls, outcomes: Iterable[Outcome]) -> "Tally":
        outcomes = list(outcomes)
        orders = [outcome for outcome in outcomes if outcome.routed]
        return cls(
            routed=len(orders),
            late=sum(order.late for order in orders),
            profit=round(sum(order.profit for order in orders if not order.late), 2),
            late_walk_ins=sum(outcome.late for outcome in outcomes if not outcome.routed),
        )


class Takeover(BaseModel):
    shop: str
    model: str
    time: datetime


class DesignSummary(BaseModel):
    shop: str
    simulations: int
    designs: int
    advice: str


class DemoSummary(Tally):
    orders: int
    declined: int
    promises_kept: int
    shops: dict[str, Tally]
    cheapest_shop: Tally = Field(description="The same weeks, each order at its cheapest shop.")
    models: list[Takeover]
    design: DesignSummary


def summarise(
    loop: ClosedLoop, cheapest_shop: Tally, models: list[Takeover], design: DesignSummary
) -> DemoSummary:
    outcomes = loop.player.outcomes(loop.history_ends)
    promised = {order_id: placement.promised for order_id, placement in loop.placements.items()}
    return DemoSummary(
        **Tally.of(outcomes).model_dump(),
        orders=len(loop.placements) + len(loop.declined),
        declined=len(loop.declined),
        promises_kept=sum(o.delivered <= promised[o.job.id] for o in outcomes if o.routed),
        shops={shop: Tally.of(o for o in outcomes if o.shop == shop) for shop in loop.player.shops},
        cheapest_shop=cheapest_shop,
        models=models,
        design=design,
    )


def play_cheapest_shop(enterprise: Enterprise, seed: int) -> Tally:
    """Plays the same weeks with the same luck, sending each order to its cheapest shop."""
    player = EnterprisePlayer(enterprise.sites, enterprise.start, seed)
    shops = [compile_shop(site.profile) for site in enterprise.sites]
    for batch in enterprise.batches:
        player.advance(batch.closes)
        cheapest = price(shops, batch.orders).profit.argmax(axis=1)
        for order, shop in zip(batch.orders, cheapest.tolist(), strict=True):
            player.place(order, shops[shop].profile.id)
    return Tally.of(player.outcomes(enterprise.history_ends))
