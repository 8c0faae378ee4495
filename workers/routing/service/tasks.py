"""The route worker's Celery tasks: routing closed batches, and looking for jobs at risk."""

import time

import structlog
from redis import RedisError

from workers.ledger.apply.batches import noting_failure
from workers.ledger.apply.clock_review import expire_by_batch
from workers.ledger.apply.reservations import read_orders
from workers.ledger.reads.batches import oldest_batch
from workers.ledger.reads.clock import read_clocks
from workers.ledger.reads.lag import wait_until_applied
from workers.ledger.reads.orders import refused_orders
from workers.ledger.reads.shops import (
    read_live_shop,
    read_profile,
    read_profiles,
    shop_ids,
)
from workers.ledger.records.clock import Clocks
from workers.routing.planner import Plan, warm_up
from workers.routing.policy import Policy
from workers.routing.risk import better_shops, likely_late
from workers.routing.service.batches import (
    ROUTE_BATCHES,
    Turn,
    commit_turn,
    give_up,
    orders_to_plan,
    owed,
    plan_keeping,
    take_turn,
)
from workers.routing.service.current_forecasts import write_forecasts
from workers.routing.service.forecasting import by_job
from workers.routing.service.live import plan_live
from workers.routing.service.refusals import Planner, place_refused
from workers.routing.service.risk_store import (
    CHECK_RISKS,
    JobRisk,
    changed_shops,
    jobs_at_risk,
    mark_checked,
    record_findings,
)
from workers.routing.service.shop_notices import review_shop
from workers.runtime.celery_app import app, database
from workers.runtime.database import Database
from workers.runtime.leases import lease
from workers.runtime.transaction import Transaction
from workers.turnaround.forecast import JobForecast
from workers.turnaround.service.loading import load_forecast, note_habits

__all__ = ["check_changed_shops", "check_risks", "route_batches", "route_closed_batches", "warm_up"]

_LEDGER_WAIT_SECONDS = 20
_RISK_WAIT_SECONDS = 0.05  # for the ledger; a check can come later, so it hardly waits
_LIMIT_SECONDS = 900
_MOST_SUGGESTIONS = 200

log = structlog.get_logger()


@app.task(name=ROUTE_BATCHES.task)
def route_batches() -> None:
    route_closed_batches(database(), plan_live)


def route_closed_batches(db: Database, planner: Planner) -> None:
    with noting_failure(db):
        # Asked again after the lease has ended, since no task is sent while it is held.
        while owed(db):
            with lease(db, ROUTE_BATCHES, limit_seconds=_LIMIT_SECONDS) as held:
                if not held:
                    return
                # A batch sees everything that the shops published before it closed.
                if not _shops_are_current(db):
                    continue
                # Refused orders were promised, so they come before new ones.
                if refused := refused_orders(db):
                    place_refused(db, refused[0], planner)
                elif (number := oldest_batch(db)) and (turn := take_turn(db, number)):
                    _attempt(db, turn, planner)


def _attempt(db: Database, turn: Turn, planner: Planner) -> None:
    """A failure is logged, and the next turn tries again. `take_turn` has counted the attempt."""
    with structlog.contextvars.bound_contextvars(batch=turn.batch.number):
        try:
            with noting_failure(db):
                _route(db, turn, planner)
        except Exception as error:
            if isinstance(error, RedisError) or turn.hopeless:
                raise  # trying again at once would not help; the sweep sends the task again
            first = next((order.id for order in turn.orders), None)
            log.exception("routing_failed", orders=len(turn.orders), job=first)


def _shops_are_current(db: Database) -> bool:
    streams = [db.keys.shop(shop_id) for shop_id in shop_ids(db)]
    current = wait_until_applied(db, streams, seconds=_LEDGER_WAIT_SECONDS)
    if not current:
        log.warning("batch_waits_for_ledger")
    return current


def _route(db: Database, turn: Turn, planner: Planner) -> None:
    began = time.monotonic()
    if turn.hopeless:
        plan = Plan(give_up(turn), bound=0, optimal=False)
    else:
        expire_by_batch(db, turn.batch.time)
        orders = orders_to_plan(db, turn)
        plan = Plan({}, bound=0, optimal=True)
        if orders:
            plan = plan_keeping(db, orders, lambda some: planner(db, some, turn.batch))
    totals = commit_turn(db, turn, plan, time.monotonic() - began)
    if totals is None:
        log.warning("stale_routing_refused")
    elif turn.is_last:
        fields = totals.model_dump(include={"routed", "declined", "optimal"})
        log.info("batch_routed", **fields, seconds=round(totals.seconds, 3))


@app.task(name=CHECK_RISKS.task)
def check_risks() -> None:
    check_changed_shops(database())


def check_changed_shops(db: Database) -> None:
    with lease(db, CHECK_RISKS, limit_seconds=_LIMIT_SECONDS) as held:
        for number, (shop_id, stamp) in enumerate(changed_shops(db).items() if held else ()):
            if number and oldest_batch(db) is not None:
                return  # routing goes first, and the sweep brings the rest back
            # Half of a shop's news would raise false alarms.
            if not wait_until_applied(db, [db.keys.shop(shop_id)], seconds=_RISK_WAIT_SECONDS):
                mark_checked(db, shop_id, None)
                continue
            try:
                if announced := _check_shop(db, shop_id):
                    log.info("jobs_at_risk", shop=shop_id, jobs=announced)
            except RedisError:
                raise
            except Exception:
                log.exception("risk_check_failed", shop=shop_id)
            mark_checked(db, shop_id, stamp)


def _check_shop(db: Database, shop_id: str) -> int:
    live = read_live_shop(db, read_profile(db, shop_id))
    clocks = read_clocks(db)
    now = clocks.at_shop(shop_id)
    if now is None:
        db.redis.hdel(db.keys.risk(shop_id), "findings")
        write_forecasts(db, shop_id, {})
        return 0
    try:
        forecast = load_forecast(db, live, now)
        note_habits(db, forecast)
    finally:  # a shop that cannot be forecast needs its notices most
        review_shop(db, live, now)
    deliveries = forecast.deliveries()
    write_forecasts(db, shop_id, by_job(forecast, deliveries))
    arrived, reserved = likely_late(deliveries)
    better = _suggestions(db, shop_id, clocks, arrived + reserved)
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
    db: Database, shop_id: str, clocks: Clocks, late: list[JobForecast]
) -> dict[str, str | None]:
    """A better shop for each job that is not yet overdue. It is sought once, with the warning."""
    now = clocks.at_shop(shop_id) or clocks.wall
    before = jobs_at_risk(db, [shop_id])[shop_id]
    known = {(risk.job, risk.revision): risk.better_shop for risk in before}
    savable = {(s.job.id, s.job.revision): s for s in late if s.job.due and s.job.due > now}
    found = {job: known[job, revision] for job, revision in savable.keys() & known.keys()}
    if fresh := [delivery for key, delivery in savable.items() if key not in known]:
        others = [
            load_forecast(db, read_live_shop(db, other), clocks.between(shop_id, other.id) or now)
            for other in read_profiles(db)
            if other.id != shop_id
        ]
        fresh = fresh[:_MOST_SUGGESTIONS]
        records = read_orders(Transaction(db), [late.job.id for late in fresh])
        placed = {job: r.job for job, r in records.items() if r.job and r.shop == shop_id}
        found.update(better_shops(fresh, others, Policy.of(db.settings), placed))
    return found
