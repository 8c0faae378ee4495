"""A dispatcher's override: the order goes to the shop that they name."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from messages.decision_events import JobDeclined, JobMoved, Move
from messages.errors import InputError, ShopmeshError
from messages.job import Job
from messages.reading import read_entry
from shopsim.arrays import NONE
from workers.ledger.apply.reservations import has_arrived, place, read_orders
from workers.ledger.reads.lag import wait_until_applied
from workers.ledger.reads.shops import (
    incoming_streams,
    latest_event_time,
    read_live_shops,
    read_profile,
)
from workers.ledger.records.order import OrderRecord
from workers.ledger.records.shop import LiveShop
from workers.routing.explain.marginals import Appraisal
from workers.routing.explain.sentences import Explainer
from workers.routing.explain.wording import money, percent
from workers.routing.policy import Policy
from workers.routing.problem.problem import RoutingProblem
from workers.routing.service.live import in_order_of_arrival, view_shop_for_routing, without
from workers.routing.shop_view import ShopView
from workers.runtime.database import Database
from workers.runtime.transaction import Transaction, transact

_LEDGER_WAIT_SECONDS = 10


def move_job(
    db: Database, job_id: str, shop_id: str, now: datetime | None = None, *, dry_run: bool = False
) -> JobMoved:
    """Moves an order that has not arrived, or gives a declined one a shop, whatever it costs.

    `now` defaults to the time of the latest event. With `dry_run`, nothing is changed.
    """
    read_profile(db, shop_id)

    def change(tx: Transaction) -> JobMoved:
        _catch_up(db, job_id)
        record = read_orders(tx, [job_id]).get(job_id)
        order, batch = _movable(tx, job_id, record, shop_id)
        assert record is not None
        time = now or _latest_time(db, record)
        shops = read_live_shops(db)
        behind = _behind(shops, job_id)
        lifted = {job_id, *(job.id for job in behind)}
        views = [view_shop_for_routing(db, without(live, lifted), time) for live in shops]
        policy = Policy.of(db.settings)
        move = _appraise(views, [order, *behind], record.shop, shop_id, policy, batch)
        event = JobMoved.new(time, subject=job_id, data=move)
        if not dry_run:
            place(tx, record, event)
            tx.count("orders_moved")
        return event

    return transact(db, change)


def _latest_time(db: Database, record: OrderRecord) -> datetime:
    """Batches count too: dated before the last one, the reservation could have run out already."""
    decided = [read_entry(fields) for _, fields in db.redis.xrevrange(db.keys.decisions, count=1)]
    times = [record.last_heard, latest_event_time(db), *(e.time for e in decided if e)]
    return max(time for time in times if time)


def _behind(shops: Sequence[LiveShop], job_id: str) -> list[Job]:
    """The orders that will reach its shop after it. If it stays, it keeps its place before them."""
    for live in shops:
        queue = [placement.job for placement in in_order_of_arrival(live)]
        if job_id in (ids := [job.id for job in queue]):
            pinned = {"shops": (live.profile.id,)}
            return [job.model_copy(update=pinned) for job in queue[ids.index(job_id) + 1 :]]
    return []


def _appraise(
    views: Sequence[ShopView],
    queue: Sequence[Job],
    previous_shop: str | None,
    shop_id: str,
    policy: Policy,
    batch: int,
) -> Move:
    """`queue` is the order and those behind it, none of which the shops' views hold."""
    order, ids = queue[0], [view.id for view in views]
    old, new = ids.index(previous_shop) if previous_shop in ids else NONE, ids.index(shop_id)
    if function := views[new].shop.missing_function(order):
        raise InputError(f"{shop_id} cannot do {function}, which {order.id} needs")
    # Whatever its chance, it is made: so it counts for what it can expect to earn.
    problem = RoutingProblem.build(
        views, queue, Policy("default", policy.late_penalty, min_chance=0)
    )
    found = Appraisal.of(problem, np.full(len(queue), old))
    [prediction] = problem.sites[new].predict([0])
    explainer = Explainer(problem, found, batch)
    placement = explainer.placement(0, new, prediction)
    expected_gain = problem.prices.profit[0] - found.loss[0] - found.harm[0]
    was_tried = old != NONE and problem.candidate[0, old]
    cost = float((expected_gain[old] if was_tried else 0) - expected_gain[new])

    facts = [f"it earns {money(placement.profit)}"]
    if was_tried:
        facts[0] += f" in place of {money(problem.prices.profit[0, old])}"
    if order.due is not None:
        facts.append(f"its chance of being on time is {percent(prediction.on_time_chance)}")
        if was_tried and percent(found.chance[0, old]) != percent(prediction.on_time_chance):
            facts[-1] += f" in place of {percent(found.chance[0, old])}"
    if found.harm[0, new] >= 0.01 * problem.prices.worth[0, new]:
        facts.append(f"it will {explainer.alternatives.harm_done(0, new)}")
    verdict = f"costs {money(cost)}" if cost >= 0 else f"gains {money(-cost)}"
    action = f"Moving it from {previous_shop}" if previous_shop else "Sending it after all"
    explanation = f"{action} to {shop_id} {verdict} in expected profit: {'; '.join(facts)}."
    changes = {"previous_shop": previous_shop, "cost": cost, "explanation": explanation}
    return Move.model_validate(placement.__dict__ | changes)


def _catch_up(db: Database, job_id: str) -> None:
    """The job may have arrived, or been cancelled, a moment ago."""
    if not wait_until_applied(db, incoming_streams(db), seconds=_LEDGER_WAIT_SECONDS):
        raise ShopmeshError(
            f"the ledger is behind, so {job_id} may have arrived already; "
            "try again when `shopmesh status` shows no lag"
        )


def _movable(
    tx: Transaction, job_id: str, record: OrderRecord | None, shop_id: str
) -> tuple[Job, int]:
    """The order and the batch that decided it."""
    if record is None or record.job is None:
        raise InputError(f"there is no order {job_id!r}; `shopmesh decisions` lists them")
    order, decision = record.job, record.decision
    if record.cancelled:
        raise InputError(f"{job_id} was cancelled; place a new order")
    if decision is None or order.revision != (
        decision.data.revision if isinstance(decision, JobDeclined) else decision.data.job.revision
    ):
        raise InputError(f"{job_id} still waits in its batch; move it once it has been routed")
    if has_arrived(tx, record):
        raise InputError(f"{job_id} has already arrived at {record.shop}, and cannot be moved")
    if record.shop == shop_id:
        raise InputError(f"{job_id} is already routed to {shop_id}; name another shop")
    if order.shops is not None and shop_id not in order.shops:
        raise InputError(
            f"{job_id} may go only to {', '.join(order.shops)}; "
            f"place a higher revision that allows {shop_id}"
        )
    return order, decision.data.batch
