"""Keeps the lists of the orders that nobody is making, and that the desk has not given up."""

from datetime import datetime

from workers.ledger.keys import keys_of
from workers.ledger.records.lifecycle import SETBACKS, Setback, is_waiting
from workers.ledger.records.order import OrderRecord
from workers.runtime.transaction import Transaction


class _Changes:
    """A transaction's changes to the lists. A time of None takes its order out."""

    def __init__(self, tx: Transaction) -> None:
        self._tx = tx
        self.times: dict[Setback, dict[str, datetime | None]] = {kind: {} for kind in SETBACKS}

    def write(self) -> None:
        for kind, times in self.times.items():
            key = keys_of(self._tx.db).unsettled(kind)
            self._tx.zrem(key, (order_id for order_id, time in times.items() if time is None))
            self._tx.zadd(key, {i: time.timestamp() for i, time in times.items() if time})


def follow_order(tx: Transaction, order_id: str, record: OrderRecord) -> None:
    """Lists the order as its record says. That cannot tell an expiry from an arrival."""
    if record.decision is None:
        return
    times = tx.part("unsettled", lambda: _Changes(tx)).times
    is_wanted = not record.cancelled and not is_waiting(record)
    is_declined, is_returned = record.shop is None, bool(record.shop and record.returned)
    times["declined"][order_id] = record.last_heard if is_wanted and is_declined else None
    times["returned"][order_id] = record.last_heard if is_wanted and is_returned else None
    if is_declined or is_returned or record.reserved_until:
        times["expired"][order_id] = None


def list_expired(tx: Transaction, order_id: str, time: datetime) -> None:
    tx.part("unsettled", lambda: _Changes(tx)).times["expired"][order_id] = time
