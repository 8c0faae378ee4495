"""What one shop can be expected to do from one moment on."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from messages.job import Job
from shopsim.arrays import ALL_JOBS, NO_LUCK, JobArrays, Start
from shopsim.engine import run
from shopsim.jobs import compile_floor
from shopsim.shop import Shop, compile_shop
from workers.ledger.live_shop import LiveShop
from workers.turnaround.spread import Spread


@dataclass(frozen=True)
class Prediction:
    """Completion at the shop, without delivery."""

    expected: datetime
    promised: datetime
    on_time_chance: float


class Outlook:
    """Its rows are the open jobs, then the reserved orders, then the orders that are passed."""

    def __init__(self, live: LiveShop, now: datetime) -> None:
        self.shop: Shop = compile_shop(live.profile)
        self.model: str | None = None
        self.warning: str | None = None
        self._floor = live.floor(now)
        self._now = now

    def compile(self, orders: Sequence[Job] = ()) -> tuple[JobArrays, Start]:
        return compile_floor(self.shop, self._floor, orders)

    def spread(self, orders: Sequence[Job] = ()) -> Spread:
        now = self.shop.calendar.working_at(self._now)
        bare = [0.0] * len(self._floor.jobs) + [self.shop.bare_minutes(job) for job in orders]
        return Spread(now, now + np.array(bare))

    def predict(
        self, orders: Sequence[Job], deadlines: Sequence[datetime | None]
    ) -> list[Prediction]:
        """One for each row. `deadlines` has one for each row too."""
        calendar, spread = self.shop.calendar, self.spread(orders)
        done = run(self.shop.arrays, *self.compile(orders), NO_LUCK, ALL_JOBS).done
        limits = np.array([np.inf if d is None else calendar.working_at(d) for d in deadlines])
        rows = zip(
            spread.median(done), spread.promised(done), spread.chance(done, limits), strict=True
        )
        return [
            Prediction(
                max(self._now, calendar.time_at(a)), max(self._now, calendar.time_at(b)), float(c)
            )
            for a, b, c in rows
        ]

    def paper(self, orders: Sequence[Job]) -> list[datetime] | None:
        """The published network's completion of each order; None while the shop has none."""
        return None
