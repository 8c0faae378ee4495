"""Carries out a dispatcher's override on the live state."""

from datetime import datetime

from messages.decision_events import JobMoved
from messages.errors import InputError, ShopmeshError
from messages.job import Job
from workers.ledger.apply.reservations import job_at_shop, place, read_orders, units_made
from workers.ledger.reads.clock import read_clocks
from workers.ledger.reads.lag import wait_until_applied
from workers.ledger.reads.orders import read_progress, shops_with_own_job
from workers.ledger.reads.shops import (
    incoming_streams,
    read_live_shops,
    read_profile,
)
from workers.ledger.records.lifecycle import check_movable
from workers.routing.override import orders_behind, plan_move
from workers.routing.policy import Policy
from workers.routing.service.live import forecast_with_walk_ins, without
from workers.runtime.database import Database
from workers.runtime.transaction import Transaction, transact

_LEDGER_WAIT_SECONDS = 10


def move_job(
    db: Database,
    job_id: str,
    shop_id: str,
    now: datetime | None = None,
    *,
    dry_run: bool = False,
    force: bool = False,
) -> JobMoved:
    """Moves an order, or gives a declined or returned one a shop, whatever it costs.

    One that has begun moves only with `force`, and then less what has been made.
    `now` defaults to the time at the two shops. With `dry_run`, nothing is changed.
    """
    read_profile(db, shop_id)

    def change(tx: Transaction) -> JobMoved:
        _catch_up(db, job_id)
        record = read_orders(tx, [job_id]).get(job_id)
        if record is None or record.job is None:
            read_progress(db, job_id)  # raises if the record is there but unreadable
            raise InputError(f"there is no order {job_id!r}; `shopmesh decisions` lists them")
        job, goes_back = job_at_shop(tx, record), shop_id == record.last_shop
        _check_shop(record.job, record.shop, shop_id)
        check_movable(job_id, record, None if goes_back else job, force=force)
        if shops_with_own_job(db, {job_id: record}, [shop_id]):
            raise InputError(f"{shop_id} has a job of its own numbered {job_id}; name another shop")
        carried = force and not goes_back and job is not None and job.has_begun
        if carried:
            record.made_elsewhere = units_made(tx, record)
        assert record.decision is not None  # else it would still wait in its batch
        order, batch = record.left_to_make(record.job), record.decision.data.batch
        time = now or read_clocks(db).between(record.shop, shop_id) or record.last_heard
        shops = read_live_shops(db)
        behind = orders_behind(shops, job_id)
        lifted = {job_id, *(job.id for job in behind)}
        forecasts = [forecast_with_walk_ins(db, without(live, lifted), time) for live in shops]
        policy = Policy.of(db.settings)
        move = plan_move(forecasts, [order, *behind], record.shop, shop_id, policy, batch)
        if carried:
            left = ", ".join(f"{step.quantity:g} of {step.function}" for step in move.job.steps)
            move = move.model_copy(
                update={"explanation": f"{move.explanation} Left to do: {left}."}
            )
        event = JobMoved.new(time, subject=job_id, data=move)
        if not dry_run:
            place(tx, record, event, carried=carried)
            tx.count("orders_moved")
        return event

    return transact(db, change)


def _catch_up(db: Database, job_id: str) -> None:
    """Waits for the ledger, since the job may have arrived or been cancelled a moment ago."""
    if not wait_until_applied(db, incoming_streams(db), seconds=_LEDGER_WAIT_SECONDS):
        raise ShopmeshError(
            f"the ledger is behind, so {job_id} may have arrived already; "
            "try again when `shopmesh status` shows no lag"
        )


def _check_shop(order: Job, present_shop: str | None, shop_id: str) -> None:
    if present_shop == shop_id:
        raise InputError(f"{order.id} is already routed to {shop_id}; name another shop")
    if order.shops is not None and shop_id not in order.shops:
        raise InputError(
            f"{order.id} may go only to {', '.join(order.shops)}; "
            f"place a higher revision that allows {shop_id}"
        )
