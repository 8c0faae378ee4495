"""Why an order can go to no shop at all."""

from collections.abc import Sequence

from messages.job import Job
from messages.product import no_such_product
from shopsim.shop import Shop
from workers.routing.problem.problem import RoutingProblem

_MOST_NAMED = 5


def why_impossible(problem: RoutingProblem, order: int) -> tuple[str, str]:
    """The reason code and the detail, for an order that meets an obstacle at every shop."""
    job, shops = problem.orders[order], [trials.forecast.planned for trials in problem.trials]
    if not job.steps:
        return "unknown_product", no_such_product(job.product or "", ())
    if not shops:
        return "no_shops", "there is no shop; add one with `shopmesh shop add FILE`"
    found = {
        shop: obstacle
        for k, shop in enumerate(shops)
        if (job.shops is None or shop.profile.id in job.shops)
        and (obstacle := problem.obstacle(order, k))
    }
    if not found:
        return "unknown_shop", f"there is no shop {' or '.join((job.shops or ())[:_MOST_NAMED])}"
    # The shops that came closest give the reason.
    if closed := [shop for shop, why in found.items() if why.reason == "not_accepting"]:
        return "not_accepting", f"it could go only to {_names(closed)}, which takes no new orders"
    if far := [shop for shop, why in found.items() if why.reason == "no_delivery"]:
        known = sorted({name for shop in far for name in shop.profile.destinations})
        listed = ", ".join(known[:_MOST_NAMED]) + ", ..." * (len(known) > _MOST_NAMED)
        detail = f"no shop that can make it ships to {job.destination}, only to {listed}"
        return "unknown_destination", detail
    if not (lacking := _lacking(job, list(found))):
        gaps = [f"{shop.profile.id} {why.detail}" for shop, why in found.items()]
        return "unable", f"no one shop can do all its steps: {', '.join(gaps[:_MOST_NAMED])}"
    what = " or ".join(lacking[:_MOST_NAMED])
    if job.shops is None:
        return "unable", f"no shop can do {what}"
    return "unable", f"it may go only to {_names(list(found))}, which cannot do {what}"


def _lacking(job: Job, shops: Sequence[Shop]) -> list[str]:
    """The functions that each of these shops would need for the job, and none has."""

    def lacks(shop: Shop) -> list[str]:
        needed = (s.function for s in job.at_shop(shop.profile.id).steps if s.needs_machine)
        return [function for function in dict.fromkeys(needed) if function not in shop.rates]

    first, *others = map(lacks, shops)
    return [function for function in first if all(function in other for other in others)]


def _names(shops: Sequence[Shop]) -> str:
    return " or ".join(shop.profile.id for shop in shops[:_MOST_NAMED])
