"""Stands in for the shops, the order desk and the dispatcher, through the public clients."""

import time
from datetime import datetime

from messages.client import DeskClient, DispatcherClient, ShopClient
from messages.decision_events import BatchRouted, JobDeclined, JobMoved, JobRouted, Placement
from messages.errors import UnavailableError
from shopsim.enterprise import Batch, Enterprise, EnterprisePlayer
from workers.ledger.reads.shops import add_shops
from workers.runtime.database import Database

_PATIENCE_SECONDS = 240


class ClosedLoop:
    """Plays an enterprise. A routed order can be moved until `advance` hands it to its shop."""

    def __init__(self, db: Database, enterprise: Enterprise, seed: int = 0) -> None:
        self._db, prefix = db, db.keys.prefix
        self._desk = DeskClient(db.redis, prefix=prefix)
        self._dispatcher = DispatcherClient(db.redis, prefix=prefix)
        first_order = min(order.arrival for order in enterprise.batches[0].orders)
        start = min(first_order.replace(hour=0), enterprise.start)
        self.player = EnterprisePlayer(enterprise.sites, start, seed)
        self.history_ends = enterprise.history_ends
        self.placements: dict[str, Placement] = {}
        self.declined: set[str] = set()
        self._delivered: set[str] = set()
        add_shops(db, [site.profile for site in enterprise.sites])

    def route(self, batch: Batch) -> None:
        self.advance(batch.closes)
        closing = self._desk.close_batch(batch.orders, at=batch.closes)
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while closing not in self._read_decisions(wait_seconds=1):
            if time.monotonic() > deadline:
                raise UnavailableError(f"no decisions came within {_PATIENCE_SECONDS} s")

    def advance(self, until: datetime | None) -> None:
        """Hands the routed orders to their shops, which work until then, or until all is done."""
        self._read_decisions(wait_seconds=0)
        for order_id, placement in self.placements.items():
            if order_id not in self._delivered:
                self.player.place(placement.job, placement.shop)
                self._delivered.add(order_id)
        if until is None:
            self.player.finish()
        else:
            self.player.advance(until)
        for shop, played in self.player.shops.items():
            ShopClient(self._db.redis, shop, prefix=self._db.keys.prefix).publish(played.events())

    def _read_decisions(self, wait_seconds: float) -> set[str | None]:
        """Returns the ids of the closings whose batches ended."""
        deliveries = self._dispatcher.read(count=10_000, wait_seconds=wait_seconds)
        events = [delivery.event for delivery in deliveries]
        for event in events:
            # Someone at the console may add a shop that is not simulated.
            if isinstance(event, JobRouted | JobMoved) and event.data.shop in self.player.shops:
                self.placements[event.subject] = event.data
                self.declined.discard(event.subject)
            elif isinstance(event, JobDeclined):
                self.declined.add(event.subject)
        self._dispatcher.acknowledge(*deliveries)
        return {event.data.closed_by for event in events if isinstance(event, BatchRouted)}
