"""Applies what a shop's events say of its machines."""

from collections.abc import Iterable
from datetime import timedelta

from messages.shop_events import MachineEvent, ShopEvent
from workers.ledger.keys import keys_of
from workers.ledger.records.clock import SourceClock
from workers.ledger.records.machine import LONG_AGO, MachineNews, MachineReport
from workers.runtime.transaction import Transaction
from workers.runtime.unreadable import fetch_records


def write_machines(
    tx: Transaction, shop_id: str, clock: SourceClock, events: Iterable[ShopEvent]
) -> None:
    """`clock` is the shop's, and has heard the events. The shop's facts guard the writes."""
    news = MachineNews(events, clock.last_heard or LONG_AGO)
    if clock.doubts:
        news.words = [_as_of_its_coming(event, clock) for event in news.words]
    key = keys_of(tx.db).machines(shop_id)
    reports = fetch_records(tx.db, MachineReport.model_validate_json, key, news.machines)
    news.add_to(reports)
    tx.hset(key, {machine: report.model_dump_json() for machine, report in reports.items()})


def _as_of_its_coming(event: MachineEvent, clock: SourceClock) -> MachineEvent:
    """A word that is dated a year ahead would outrank every word of that year."""
    for doubt in clock.doubts:
        if (doubt.event.subject, doubt.event.time) == (event.subject, event.time):
            return event.model_copy(update={"time": doubt.clock + timedelta(microseconds=1)})
    return event
