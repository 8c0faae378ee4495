"""When each shop could deliver a job. Nothing is reserved."""

from collections.abc import Sequence
from datetime import datetime

from messages.job import Job
from messages.shop import ShopProfile
from shopmesh.operations.offers import Offer, Quote
from shopmesh.operations.products import expand_products
from workers.ledger.reads.clock import read_clocks
from workers.ledger.reads.shops import read_live_shop, read_profile, read_profiles
from workers.ledger.records.order import OrderRecord
from workers.routing.explain.wording import SILENCE
from workers.routing.problem.obstacles import late_release, obstacle
from workers.routing.problem.profits import price
from workers.routing.service.live import without
from workers.runtime.database import Database
from workers.turnaround.forecast import ShopForecast
from workers.turnaround.reasons import explain
from workers.turnaround.service.loading import load_forecast


def quote(
    db: Database, jobs: Sequence[Job], now: datetime | None = None, shop: str | None = None
) -> list[Quote]:
    """From the live state, each job on its own.

    `now` defaults to each shop's own time, or to the last arrival if that is later.
    """
    return _quote_live(db, expand_products(db, jobs), now, shop, lifted=set()) if jobs else []


def _quote_live(
    db: Database, jobs: Sequence[Job], now: datetime | None, shop: str | None, lifted: set[str]
) -> list[Quote]:
    profiles = read_profiles(db) if shop is None else [read_profile(db, shop)]
    clocks, last_arrival = read_clocks(db), max(job.arrival for job in jobs)
    times = [now or max(clocks.at_shop(one.id) or last_arrival, last_arrival) for one in profiles]
    forecasts = [
        load_forecast(db, without(read_live_shop(db, profile), lifted), time)
        for profile, time in zip(profiles, times, strict=True)
    ]
    return [_quote(job, forecasts, min(times, default=now or last_arrival)) for job in jobs]


def quote_revision(db: Database, order: Job, record: OrderRecord) -> Quote:
    """For what is left of an order that is not at a shop. It does not queue behind itself."""
    [order] = expand_products(db, [order])
    [answer] = _quote_live(db, [record.left_to_make(order)], None, None, lifted={order.id})
    # As in routing: a desk that names only such shops has settled it with them.
    closed = set() if set(order.shops or [""]) <= set(record.refused_by) else {*record.refused_by}
    refusals = [Offer(shop=o.shop, reason="refused it") for o in answer.offers if o.shop in closed]
    answer.offers = [offer for offer in answer.offers if offer.shop not in closed] + refusals
    return answer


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
    if found := obstacle(forecast.planned, order):
        is_barred = found.reason == "not_allowed"
        return Offer(
            shop=forecast.id, reason="not among the job's shops" if is_barred else found.detail
        )
    if too_late := late_release(order):
        return Offer(shop=forecast.id, reason=too_late)
    deliveries = forecast.deliveries([order])
    delivery, reasons = deliveries.orders[order.id], explain(forecast, [order], deliveries).orders
    warnings = [forecast.warning, f"{forecast.id} {SILENCE}." if forecast.live.silent else None]
    return Offer(
        shop=forecast.id,
        expected=delivery.expected,
        promised=delivery.promised,
        on_time_chance=round(delivery.on_time_chance, 3) if order.due else None,
        profit=round(profit, 6),
        model=forecast.model_id,
        why=reasons[order.id].sentence(),
        warning=" ".join(filter(None, warnings)) or None,
    )
