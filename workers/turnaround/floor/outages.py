"""The machines that a shop has said are down, or will be."""

from datetime import datetime

from messages.shop import Downtime, ShopProfile
from shopsim.arrays import Floats
from shopsim.progress import back_at
from shopsim.shop import Shop
from workers.ledger.records.shop import OPEN_ENDED_OUTAGE, LiveShop


def machines_back_at(shop: Shop, live: LiveShop, now: datetime) -> Floats:
    """The working minute at which each machine that is down works again."""
    reports, latest = live.machines.items(), now + OPEN_ENDED_OUTAGE
    return back_at(shop, {m: back for m, said in reports if (back := said.back_at(now, latest))})


def with_announced_stops(live: LiveShop, now: datetime, last: datetime) -> ShopProfile:
    """The shop's profile, with the stops between `now` and `last` among its machines' downtime."""
    machines = []
    for machine in live.profile.machines:
        said = live.machines.get(machine.id)
        stops = [
            Downtime(start=start, end=until or start + min(OPEN_ENDED_OUTAGE, last - start))
            for start, until in (said.stops(now) if said else ())
            if start < last
        ]
        downtime = {"downtime": (*machine.downtime, *stops)}
        machines.append(machine.model_copy(update=downtime) if stops else machine)
    return live.profile.model_copy(update={"machines": tuple(machines)})
