"""What rules a shop out for an order, whatever the price and the load."""

from typing import NamedTuple

from messages.job import Job
from shopsim.shop import Shop


class Obstacle(NamedTuple):
    reason: str  # one of `ALTERNATIVE_REASONS`
    detail: str  # follows the shop's name: "cannot do Weld"


def obstacle(shop: Shop, order: Job, holder: str | None = None) -> Obstacle | None:
    """Why the shop cannot or may not make the order. `holder` is the shop that has it already."""
    profile = shop.profile
    own = order.at_shop(profile.id)
    if not own.steps:
        return Obstacle("unable", f"has no steps for the unknown product {order.product!r}")
    if why := shop.why_unable(own):
        return Obstacle("unable", why)
    if profile.shipping(order.destination) is None:
        return Obstacle("no_delivery", f"does not ship to {order.destination}")
    if order.shops is not None and profile.id not in order.shops:
        return Obstacle("not_allowed", "is not among its shops")
    if not profile.accepting and profile.id != holder:
        return Obstacle("not_accepting", "takes no new orders")
    return None


def late_release(order: Job) -> str | None:
    """Says so, if the order may start only after it is due. A required one is made regardless."""
    if order.required or not (order.release and order.due) or order.release <= order.due:
        return None
    release, due = (f"{time:%Y-%m-%d %H:%M}" for time in (order.release, order.due))
    return f"its release, {release} UTC, is after its due time, {due} UTC"
