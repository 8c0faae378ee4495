"""An enterprise from a user's own profiles and orders."""

from collections.abc import Mapping, Sequence
from datetime import timedelta

from messages import limits
from messages.errors import InputError
from messages.job import Job
from messages.shop import ShopProfile
from shopsim.enterprise import Batch, Drift, Enterprise, Site, true_profile
from shopsim.shop import compile_shop


def own_enterprise(
    profiles: Sequence[ShopProfile],
    orders: Sequence[Job],
    walk_ins: Mapping[str, Sequence[Job]],
    *,
    batch_hours: float,
    weeks: int | None,
    drift: Drift,
) -> Enterprise:
    """`weeks` keeps only so many from the first order on. Other walk-ins are left out too."""
    latest = {order.id: order for order in sorted(orders, key=lambda order: order.revision)}
    orders = sorted(latest.values(), key=lambda order: order.arrival)
    if not orders:
        raise InputError("there is no order to compare the methods on; give a file that has some")
    start = orders[0].arrival
    if weeks is not None:
        orders = [order for order in orders if order.arrival < start + timedelta(weeks=weeks)]
    batches = _batches(orders, timedelta(hours=batch_hours))
    end, sites = batches[-1].closes, []
    for profile in sorted(profiles, key=lambda profile: profile.id):
        own = [job for job in walk_ins.get(profile.id, ()) if start <= job.arrival <= end]
        compile_shop(profile).require_able(own)
        if shared := next((job.id for job in own if job.id in latest), None):
            raise InputError(
                f"{shared!r} is both an order and a walk-in of {profile.id}; "
                "take it out of one file, or rename it"
            )
        truth = true_profile(profile, drift, start, end)
        sites.append(Site(profile, truth, tuple(sorted(own, key=lambda job: job.arrival)), drift))
    return Enterprise(tuple(sites), tuple(batches))


def _batches(orders: Sequence[Job], window: timedelta) -> list[Batch]:
    """A batch holds the orders that come within `window` of its first, and closes with the last."""
    groups: list[list[Job]] = []
    for order in orders:
        is_full = groups and len(groups[-1]) == limits.ORDERS_IN_BATCH
        if not groups or is_full or order.arrival > groups[-1][0].arrival + window:
            groups.append([])
        groups[-1].append(order)
    return [Batch(group[-1].arrival, tuple(group)) for group in groups]
