"""One order at a time, for a desk with its customer on the phone: each is decided at once."""

import secrets
from datetime import datetime

from messages.errors import InputError, UnavailableError
from messages.job import Job
from shopmesh.operations.health import FULL, wait_for_ledger
from shopmesh.operations.jobs import JobView, view_job
from shopmesh.operations.orders import Closing, cancel_order, close_batch
from workers.ledger.reads.clock import read_clocks
from workers.ledger.reads.orders import read_order
from workers.ledger.records.clock import LONG_WEEKEND
from workers.ledger.records.lifecycle import AFTER_CANCELLING
from workers.runtime.database import Database

_LEDGER_SECONDS = 1
# None that is heard or read as another.
_SIGNS = "ACEFGHJKLMPQRTUVWXY34679"


class NumberTakenError(InputError):
    """Another order has this id."""


class RevisedMeanwhileError(InputError):
    """The order has a revision that its reviser has not seen."""


def new_order_id() -> str:
    """Random, so that two people at the desk need not agree on the next number."""
    return "-".join("".join(secrets.choice(_SIGNS) for _ in range(4)) for _ in range(2))


def desk_time(db: Database, about: datetime | None) -> datetime:
    """Now, for an order that is due at or dates from `about`. One of a replay stays in its past."""
    clocks = read_clocks(db)
    if clocks.now and about and about < clocks.wall - LONG_WEEKEND:
        # As late as any shop's quote, or the order would be routed into time that has gone.
        return max(filter(None, [clocks.now, *(shop.reached for shop in clocks.shops.values())]))
    return max(clocks.wall, clocks.now or clocks.wall)


def revision_time(db: Database, placed: Job) -> datetime:
    """Now, for a change to this order."""
    return desk_time(db, placed.arrival)


def ledger_is_current(db: Database) -> bool:
    """Waits a moment for the ledger to apply all that the desk has sent."""
    return wait_for_ledger(db, [db.keys.orders], _LEDGER_SECONDS)


def place_now(db: Database, order: Job) -> Closing | None:
    """Routes a new order or a revision, with any orders that wait. None if it is a repeat."""
    ledger_is_current(db)
    known = read_order(db, order.id)
    if known and known.cancelled:
        raise NumberTakenError(f"{order.id} was cancelled; {AFTER_CANCELLING}")
    if known and known.job:
        if order.repeats(known.job):
            return None
        if order.revision == 1:
            raise NumberTakenError(
                f"there is already an order {order.id}; give this one another number"
            )
        if order.revision <= max(known.revisions, default=0):
            raise RevisedMeanwhileError(
                f"{order.id} has been revised since this page showed it, so nothing was changed"
            )
    if db.is_full():
        raise UnavailableError(f"the order was not placed: {FULL}")
    return close_batch(db, [order], order.arrival)


def cancel_now(db: Database, order_id: str) -> bool:
    """Returns whether that came too late, as the order is completed."""
    order = view_job(db, order_id).order
    if order.cancelled:
        return False
    if db.is_full():
        raise UnavailableError(f"the order was not cancelled: {FULL}")
    time = desk_time(db, order.job.arrival if order.job else None)
    return cancel_order(db, order_id, time, _LEDGER_SECONDS) is not None


def changeable_order(db: Database, order_id: str) -> tuple[JobView, Job]:
    """Refuses one that can no longer be revised."""
    view = view_job(db, order_id)
    if view.stage == "completed":
        raise InputError(f"{order_id} is completed, and stays as it is")
    if view.job is None or not view.can_change:
        raise InputError(f"{order_id} was cancelled; {AFTER_CANCELLING}")
    return view, view.job


def route_again(
    db: Database, order_id: str, seen_revision: int, due: datetime | None = None
) -> Closing | None:
    """Places the next revision of the order, with nothing changed but perhaps its due time."""
    view, job = changeable_order(db, order_id)
    changes = {
        "revision": seen_revision + 1,
        "arrival": revision_time(db, job),
        "due": due or job.due,
    }
    if view.last_revision == seen_revision:
        # A shop that still has the order must not be told to stop because of this.
        changes["on_decline"] = "keep" if has_shop(view) else "cancel"
    return place_now(db, job.model_copy(update=changes))


def has_shop(view: JobView) -> bool:
    """Whether an accepted revision stands, which a declined change could end."""
    return view.order.shop is not None and view.order.returned is None
