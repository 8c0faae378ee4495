"""What the ledger would know of a simulated shop, kept in memory."""

from datetime import datetime

from messages.decision_events import Placement
from messages.shop import ShopProfile
from messages.shop_events import MachineDown, MachineUp, ShopEvent
from workers.ledger.reads.shops import RECENT_JOBS
from workers.ledger.records.job import JobRecord
from workers.ledger.records.machine import MachineReport
from workers.ledger.records.shop import LiveShop
from workers.turnaround.baselines.fitting import CleanedJobs, fit_network
from workers.turnaround.baselines.paper import Network, TimeScale
from workers.turnaround.floor.history import History
from workers.turnaround.floor.rows import rows_of
from workers.turnaround.floor.walk_ins import expected_walk_ins
from workers.turnaround.forecast import ShopForecast
from workers.turnaround.learning.learner import Learner
from workers.turnaround.learning.schedule import FIRST_JOBS, Schedule

# Less often than the workers, since a simulated shop never changes and training takes the time.
_SCHEDULE = Schedule(retrain_jobs=300, retrain_hours=0)


class Books:
    """It takes the shop's events in order of time, and learns from them as the workers do."""

    def __init__(self, profile: ShopProfile, *, paper_network: bool = False) -> None:
        self.placements: dict[str, Placement] = {}
        self._profile = profile
        self._records: dict[str, JobRecord] = {}
        self._machines: dict[str, MachineReport] = {}
        self._learner = Learner(profile, _SCHEDULE)
        self._wants_network = paper_network
        self._network: Network | None = None

    def apply(self, event: ShopEvent) -> None:
        if isinstance(event, MachineDown | MachineUp):
            self._machines[event.subject] = MachineReport.of(event)
            return
        if event.subject not in self._records:
            self._records[event.subject] = JobRecord(id=event.subject, last_heard=event.time)
        self._records[event.subject].apply(event)

    def forecast(self, now: datetime) -> ShopForecast:
        records = list(self._records.values())
        open_jobs = tuple(record for record in records if record.is_open)
        finished = sorted((r for r in records if r.is_finished), key=lambda r: r.last_heard)
        live = LiveShop(
            self._profile,
            open_jobs,
            reserved=tuple(p for job, p in self.placements.items() if job not in self._records),
            routed={r.id: self.placements[r.id] for r in open_jobs if r.id in self.placements},
            machines=dict(self._machines),
            recent_jobs=tuple(finished[-RECENT_JOBS:]),
        )
        walk_ins = [record.job() for record in records if record.id not in self.placements]
        forecast = self._forecast(live, finished, now)
        forecast.walk_ins = expected_walk_ins(walk_ins, now, forecast.learned.calendar)
        return forecast

    def _forecast(self, live: LiveShop, finished: list[JobRecord], now: datetime) -> ShopForecast:
        learner, records = self._learner, list(self._records.values())
        if learner.update(records, now) and self._wants_network:
            history = History.of([row for r in records for row in rows_of(r)], learner.planned)
            lessons = CleanedJobs.of(history, self._profile, TimeScale())
            if len(lessons.jobs) >= FIRST_JOBS:
                self._network = fit_network(lessons)
        return ShopForecast(
            live,
            now,
            [row for record in finished[-ShopForecast.RECORDS :] for row in rows_of(record)],
            learner.model,
            learner.calibration,
            model_id=learner.card.id if learner.card else None,
            network=self._network,
        )
