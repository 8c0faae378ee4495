"""When each shop could deliver a job. Nothing is reserved."""

from collections.abc import Sequence
from datetime import datetime

from messages.job import Job
from messages.shop import ShopProfile
from shopmesh.operations.offers import Offer, Quote
from workers.ledger.reads.shops import (
    latest_event_time,
    read_live_shop,
    read_profile,
    read_profiles,
)
from workers.routing.problem.profits import price
from workers.runtime.database import Database
from workers.turnaround.forecast import ShopForecast
from workers.turnaround.service.loading import load_forecast


def quote(
    db: Database, jobs: Sequence[Job], now: datetime | None = None, shop: str | None = None
) -> list[Quote]:
    """From the live state, each job on its own. `now` defaults to the last arrival or event."""
    profiles = read_profiles(db) if shop is None else [read_profile(db, shop)]
    now = now or max(filter(None, [latest_event_time(db), *(job.arrival for job in jobs)]))
    forecasts = [load_forecast(db, read_live_shop(db, profile), now) for profile in profiles]
    return [_quote(job, forecasts, now) for job in jobs]


def quote_idle(
    profiles: Sequence[ShopProfile], jobs: Sequence[Job], now: datetime | None = None
) -> list[Quote]:
    """For empty shops that work as their profiles say."""
    now = now or max(job.arrival for job in jobs)
    forecasts = [ShopForecast.idle(profile, now) for profile in profiles]
    return [_quote(job, forecasts, now) for job in jobs]


def _quote(job: Job, forecasts: Sequence[ShopForecast], now: datetime) -> Quote:
    [profits] = price([forecast.planned for forecast in forecasts], [job]).profit.tolist()
    order = job.model_copy(update={"arrival": now})
    offers = [_offer(order, *pair) for pair in zip(forecasts, profits, strict=True)]
    offers.sort(key=lambda offer: (offer.promised is None, offer.promised or now))
    return Quote(job=job.id, time=now, due=job.due, offers=offers)


def _offer(order: Job, forecast: ShopForecast, profit: float) -> Offer:
    if (function := forecast.learned.missing_function(order)) is not None:
        return Offer(shop=forecast.id, reason=f"cannot do {function}")
    if order.shops is not None and forecast.id not in order.shops:
        return Offer(shop=forecast.id, reason="not among the job's shops")
    delivery = forecast.deliveries([order]).orders[order.id]
    return Offer(
        shop=forecast.id,
        expected=delivery.expected,
        promised=delivery.promised,
        on_time_chance=round(delivery.on_time_chance, 3) if order.due else None,
        profit=round(profit, 6),
        model=forecast.model_id,
        warning=forecast.warning,
    )
