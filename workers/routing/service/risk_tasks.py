"""The Celery task that checks changed shops for jobs at risk."""

from datetime import datetime

import structlog
from redis import RedisError

from workers.ledger.reads.batches import oldest_batch
from workers.ledger.reads.lag import wait_until_applied
from workers.ledger.reads.shops import read_live_shop, read_profile, read_profiles, shop_time
from workers.routing.policy import Policy
from workers.routing.risk import better_shops, likely_late
from workers.routing.service.risk_store import (
    CHECK_RISKS,
    JobRisk,
    changed_shops,
    mark_checked,
    read_findings,
    record_findings,
)
from workers.runtime.celery_app import app, database
from workers.runtime.database import Database
from workers.runtime.leases import lease
from workers.turnaround.forecast import JobForecast, ShopForecast
from workers.turnaround.service.loading import load_forecast

_LEDGER_WAIT_SECONDS = 0.05
_LIMIT_SECONDS = 900
_MOST_SUGGESTIONS = 200

log = structlog.get_logger()


def warm_up() -> None:
    """Nothing to do: the checks run only kernels that routing has loaded."""


@app.task(name=CHECK_RISKS.task)
def check_risks() -> None:
    check_changed_shops(database())


def check_changed_shops(db: Database) -> None:
    with lease(db, CHECK_RISKS, limit_seconds=_LIMIT_SECONDS) as held:
        for number, (shop_id, stamp) in enumerate(changed_shops(db).items() if held else ()):
            if number and oldest_batch(db) is not None:
                return  # routing goes first, and the sweep brings the rest back
            # Half of a shop's news would raise false alarms.
            if not wait_until_applied(db, [db.keys.shop(shop_id)], seconds=_LEDGER_WAIT_SECONDS):
                mark_checked(db, shop_id, None)
                continue
            try:
                if announced := _check(db, shop_id):
                    log.info("jobs_at_risk", shop=shop_id, jobs=announced)
            except RedisError:
                raise
            except Exception:
                log.exception("risk_check_failed", shop=shop_id)
            mark_checked(db, shop_id, stamp)


def _check(db: Database, shop_id: str) -> int:
    live = read_live_shop(db, read_profile(db, shop_id))
    now = shop_time(db, shop_id)
    if now is None:
        db.redis.hdel(db.keys.risk(shop_id), "findings")
        return 0
    forecast = load_forecast(db, live, now)
    arrived, reserved = likely_late(forecast)
    better = _suggestions(db, shop_id, now, arrived + reserved)
    risks = [
        JobRisk(
            job=late.job.id,
            revision=late.job.revision,
            reserved=is_reserved,
            shop=shop_id,
            due=late.job.due,
            expected=late.expected,
            on_time_chance=round(late.on_time_chance, 4),
            better_shop=better.get(late.job.id),
        )
        for is_reserved, jobs in ((False, arrived), (True, reserved))
        for late in jobs
        if late.job.due
    ]
    return record_findings(db, shop_id, now, risks, {held.job.id for held in forecast.held})


def _suggestions(
    db: Database, shop_id: str, now: datetime, late: list[JobForecast]
) -> dict[str, str | None]:
    """A better shop for each job that is not yet overdue. It is sought once, with the warning."""
    [before] = read_findings(db, [shop_id])
    known = {(risk.job, risk.revision): risk.better_shop for risk in before.at_risk}
    found: dict[str, str | None] = {}
    fresh = []
    for held in late:
        if held.job.due and held.job.due > now:
            if (held.job.id, held.job.revision) in known:
                found[held.job.id] = known[held.job.id, held.job.revision]
            else:
                fresh.append(held)
    if fresh:
        others = _other_shops(db, shop_id, now)
        found.update(better_shops(fresh[:_MOST_SUGGESTIONS], others, Policy.of(db.settings)))
    return found


def _other_shops(db: Database, shop_id: str, now: datetime) -> list[ShopForecast]:
    return [
        load_forecast(db, read_live_shop(db, profile), max(now, shop_time(db, profile.id) or now))
        for profile in read_profiles(db)
        if profile.id != shop_id
    ]
