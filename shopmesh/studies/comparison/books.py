"""A simulated shop as the live system would know it: its ledger and its models, in memory."""

from datetime import datetime

from messages.shop import ShopProfile
from workers.ledger.records.memory import MemoryLedger
from workers.turnaround.baselines.fitting import network_for
from workers.turnaround.baselines.paper import Network
from workers.turnaround.floor.arrivals import expected_walk_ins
from workers.turnaround.floor.history import History
from workers.turnaround.floor.rows import rows_of
from workers.turnaround.forecast import ShopForecast
from workers.turnaround.learning.learner import Learner
from workers.turnaround.learning.schedule import Schedule

# Less often than the workers, since a simulated shop never changes and training takes the time.
_SCHEDULE = Schedule(retrain_jobs=300, retrain_hours=0)


class Books(MemoryLedger):
    """Learns from the shop's events as the workers do, and forecasts from them."""

    def __init__(self, profile: ShopProfile, *, paper_network: bool = False) -> None:
        super().__init__()
        self._profile = profile
        self._learner = Learner(profile, _SCHEDULE)
        self._wants_network = paper_network
        self._network: Network | None = None

    def forecast(self, now: datetime) -> ShopForecast:
        learner, records = self._learner, self.jobs()
        if learner.update(records, now) and self._wants_network:
            history = History.of([row for r in records for row in rows_of(r)], learner.planned)
            self._network = network_for(history, self._profile) or self._network
        forecast = ShopForecast(
            self.live_shop(self._profile),
            now,
            [row for record in self.past_jobs(ShopForecast.RECORDS) for row in rows_of(record)],
            learner.model,
            learner.calibration,
            model_id=learner.card.id if learner.card else None,
            network=self._network,
        )
        forecast.walk_ins = expected_walk_ins(self.walk_ins(), now, forecast.learned.calendar)
        return forecast
