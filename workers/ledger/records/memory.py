"""The ledger of one shop without Redis, for studies that run with no server."""

from collections.abc import Iterable
from datetime import datetime

from messages.decision_events import Placement
from messages.job import Job
from messages.shop import ShopProfile
from messages.shop_events import MachineDown, MachineUp, ShopEvent
from workers.ledger.records.job import JobRecord, by_arrival
from workers.ledger.records.machine import MachineNews, MachineReport
from workers.ledger.records.shop import RECENT_JOBS, LiveShop


class MemoryLedger:
    """Takes a shop's events in any order, and its orders in the order in which they will arrive."""

    def __init__(self, events: Iterable[ShopEvent] = ()) -> None:
        self.placements: dict[str, Placement] = {}
        self._placed_at: dict[str, datetime] = {}
        self._records: dict[str, JobRecord] = {}
        self._machines: dict[str, MachineReport] = {}
        for event in events:
            self.apply(event)

    def apply(self, event: ShopEvent) -> None:
        name = event.subject
        MachineNews([event]).add_to(self._machines)
        if not isinstance(event, MachineDown | MachineUp):
            self._records.setdefault(name, JobRecord(id=name, last_heard=event.time)).apply(event)

    def place(self, placement: Placement, time: datetime | None = None) -> None:
        """`time` is that of the decision, by default the order's own."""
        order = placement.job
        self.placements[order.id], time = placement, time or order.arrival
        self._placed_at[order.id] = time
        record = self._records.setdefault(order.id, JobRecord(id=order.id, last_heard=time))
        record.send(order.at_shop(placement.shop), time, order.arrival)

    def jobs(self) -> list[JobRecord]:
        """Every job that has arrived, open or not, by arrival."""
        return by_arrival(self._records.values())

    def past_jobs(self, count: int) -> list[JobRecord]:
        """The latest jobs to leave the shop, the very latest last."""
        left = (record for record in self.jobs() if not record.is_open)
        return sorted(left, key=lambda record: (record.last_heard, record.id))[-count:]

    def walk_ins(self) -> list[Job]:
        return [record.job() for record in self.jobs() if not record.is_order]

    def live_shop(self, profile: ShopProfile) -> LiveShop:
        open_jobs = tuple(record for record in self.jobs() if record.is_open)
        settled = {i for i, record in self._records.items() if record.arrival or record.cancelled}
        return LiveShop(
            profile,
            open_jobs,
            reserved=tuple(p for job_id, p in self.placements.items() if job_id not in settled),
            routed={r.id: self.placements[r.id] for r in open_jobs if r.is_order},
            machines=dict(self._machines),
            recent_jobs=tuple(self.past_jobs(RECENT_JOBS)),
            reserved_at={i: time for i, time in self._placed_at.items() if i not in settled},
        )
