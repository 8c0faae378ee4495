"""Plays an enterprise in a closed loop: orders go in where they were routed, events come out."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

from messages.errors import InputError
from messages.job import Job
from messages.shop import Shipping, ShopProfile
from messages.shop_events import ShopEvent
from shopsim.enterprise.scenarios import START, Site
from shopsim.enterprise.shop_player import ShopPlayer
from shopsim.shop import compile_shop


class Outcome(NamedTuple):
    """What became of one job."""

    job: Job  # with the time at which it reached the shop as its arrival
    shop: str
    routed: bool  # else a walk-in
    completed: datetime
    delivered: datetime
    late: bool
    profit: float  # revenue less cost and freight, by the profile; 0 for a job with no price


class EnterprisePlayer:
    """The sites' walk-ins come by themselves. `shops` has each site's own player, by id."""

    def __init__(
        self,
        sites: Iterable[Site],
        now: datetime = START,
        seed: int = 0,
        *,
        reports_starts: bool = False,
    ) -> None:
        self.now = now
        self._sites = {site.profile.id: site for site in sites}
        self.shops = {
            shop: ShopPlayer(site.truth, now, seed, reports_starts=reports_starts, drift=site.drift)
            for shop, site in self._sites.items()
        }
        for shop, site in self._sites.items():
            for job in site.walk_ins:
                self.shops[shop].add(job)

    def place(self, order: Job, shop: str) -> None:
        """The order reaches the shop now, or at its arrival if that is still to come."""
        _shipping(order, self._sites[shop].profile)
        self.shops[shop].add(order)

    def advance(self, until: datetime) -> None:
        for player in self.shops.values():
            player.advance(until)
        self.now = until

    def finish(self) -> None:
        """Advances until every job is done."""
        self.advance(max([self.now, *(t for p in self.shops.values() for t in p.completions())]))

    def events(self) -> list[tuple[str, ShopEvent]]:
        """What has happened since the last call, in order of time, with the shop that tells it."""
        found = [(shop, event) for shop, player in self.shops.items() for event in player.events()]
        return sorted(found, key=lambda entry: entry[1].time)

    def outcomes(self, since: datetime | None = None) -> list[Outcome]:
        """Of every job not done before `since`, as they will be if no more orders are placed."""
        outcomes = []
        for shop, site in self._sites.items():
            player, costs = self.shops[shop], compile_shop(site.profile)
            for k, (job, done) in enumerate(zip(player.jobs, player.completions(), strict=True)):
                routed = k >= len(site.walk_ins)
                hours, freight = _shipping(job, site.profile) if routed else (0.0, 0.0)
                delivered = done + timedelta(hours=hours)
                late = job.due is not None and delivered > job.due
                margin = 0.0 if job.revenue is None else job.revenue - costs.cost(job) - freight
                profit = (job.profit or {}).get(shop, margin)
                outcomes.append(Outcome(job, shop, routed, done, delivered, late, profit))
        return [found for found in outcomes if since is None or found.completed >= since]


def _shipping(order: Job, profile: ShopProfile) -> Shipping:
    usual = profile.shipping(order.destination)
    if usual is None:
        raise InputError(f"{profile.id} does not ship {order.id} to {order.destination}")
    return usual._replace(hours=(order.delivery_hours or {}).get(profile.id, usual.hours))
