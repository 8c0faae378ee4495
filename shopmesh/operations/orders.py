"""Checks a file of orders against those already placed, before any is sent."""

from collections.abc import Sequence
from dataclasses import dataclass

from messages.decision_events import JobDeclined, JobMoved, JobRouted
from messages.errors import InputError
from messages.job import Job
from workers.ledger.apply.reservations import read_orders
from workers.runtime.database import Database
from workers.runtime.transaction import Transaction

_CONFLICTS_SHOWN = 5


@dataclass(frozen=True)
class SortedOrders:
    """`decided` are the standing decisions of those `repeated` orders that have one."""

    new: list[Job]
    repeated: list[Job]
    decided: list[JobRouted | JobMoved | JobDeclined]


def sort_orders(db: Database, orders: Sequence[Job]) -> SortedOrders:
    """Raises `InputError` if an order has changed and its revision has not."""
    records = read_orders(Transaction(db), (order.id for order in orders))
    found, conflicts = SortedOrders([], [], []), []
    for order in orders:
        record = records.get(order.id)
        if record is None or record.job is None or order.revision not in record.revisions:
            found.new.append(order)
        elif record.job.revision == order.revision and record.job.as_data() != order.as_data():
            conflicts.append(repr(order.id))
        else:
            found.repeated.append(order)
            if record.decision is not None:
                found.decided.append(record.decision)
    if conflicts:
        more = len(conflicts) - _CONFLICTS_SHOWN
        raise InputError(
            f"these orders were placed before with other content: "
            f"{', '.join(conflicts[:_CONFLICTS_SHOWN])}{f' and {more:,} more' * (more > 0)}. "
            "To replace an order, give it a higher `revision`. Nothing was sent"
        )
    return found
