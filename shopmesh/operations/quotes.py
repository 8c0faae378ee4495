"""When each shop could deliver a job. Nothing is reserved."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from messages.job import Job
from messages.shop import ShopProfile
from shopmesh.operations.offers import Offer, Quote
from shopsim.calendars import to_minutes, to_time
from workers.ledger.reads.shops import (
    latest_event_time,
    read_live_shop,
    read_profile,
    read_profiles,
)
from workers.ledger.records.shop import LiveShop
from workers.routing.problem.profits import delivery_minutes, price
from workers.runtime.database import Database
from workers.turnaround.forecast import Outlook
from workers.turnaround.model.speeds import planned_shop
from workers.turnaround.service.loading import load_outlook


def quote(
    db: Database, jobs: Sequence[Job], now: datetime | None = None, shop: str | None = None
) -> list[Quote]:
    """From the live state, each job on its own. `now` defaults to the last arrival or event."""
    profiles = read_profiles(db) if shop is None else [read_profile(db, shop)]
    now = now or max(filter(None, [latest_event_time(db), *(job.arrival for job in jobs)]))
    outlooks = [load_outlook(db, read_live_shop(db, profile), now) for profile in profiles]
    return [_Asking(job, now).quote(outlooks) for job in jobs]


def quote_idle(
    profiles: Sequence[ShopProfile], jobs: Sequence[Job], now: datetime | None = None
) -> list[Quote]:
    """For empty shops that work as their profiles say."""
    now = now or max(job.arrival for job in jobs)
    outlooks = [Outlook(LiveShop(profile), now) for profile in profiles]
    return [_Asking(job, now).quote(outlooks) for job in jobs]


@dataclass(frozen=True)
class _Asking:
    job: Job
    now: datetime

    def quote(self, outlooks: Sequence[Outlook]) -> Quote:
        shops = [planned_shop(outlook.shop.profile) for outlook in outlooks]
        [profits] = price(shops, [self.job]).profit.tolist()
        offers = list(map(self._offer, outlooks, profits))
        offers.sort(key=lambda offer: (offer.promised is None, offer.promised or self.now))
        return Quote(job=self.job.id, time=self.now, due=self.job.due, offers=offers)

    def _offer(self, outlook: Outlook, profit: float) -> Offer:
        job, profile = self.job.model_copy(update={"arrival": self.now}), outlook.shop.profile
        if (function := outlook.shop.missing_function(job)) is not None:
            return Offer(shop=profile.id, reason=f"cannot do {function}")
        if job.shops is not None and profile.id not in job.shops:
            return Offer(shop=profile.id, reason="not among the job's shops")
        trip = delivery_minutes(profile, job)
        deadline = job.due and job.due - timedelta(minutes=trip)
        *_, found = outlook.predict([job], [*[None] * outlook.held, deadline])
        return Offer(
            shop=profile.id,
            expected=to_time(to_minutes(found.expected) + trip),
            promised=to_time(to_minutes(found.promised) + trip),
            on_time_chance=round(found.on_time_chance, 3) if job.due else None,
            profit=round(profit, 6),
            model=outlook.model,
            warning=outlook.warning,
        )
