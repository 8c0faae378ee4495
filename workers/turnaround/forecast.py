"""What one shop can be expected to do from one moment on."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from messages.job import Job
from shopsim.arrays import INSTANT, Floats, Ints, JobArrays, Start
from shopsim.calendars import to_minutes, to_time
from workers.ledger.records.shop import OPEN_ENDED_OUTAGE, LiveShop
from workers.turnaround.baselines.paper import Network
from workers.turnaround.floor.history import RECENT_JOBS, History
from workers.turnaround.floor.reconstruct import FloorState, Queue, read_floor
from workers.turnaround.floor.rows import JobRow, arriving, rows_of
from workers.turnaround.model.calibration import Calibration, Spread
from workers.turnaround.model.features import Features, bare_minutes, describe
from workers.turnaround.model.model import Model


@dataclass(frozen=True)
class Prediction:
    """Completion at the shop, without delivery."""

    expected: datetime
    promised: datetime
    on_time_chance: float


class Outlook:
    """Its rows are the open jobs, then the reserved orders, then the orders that are passed.

    `recent` are the rows of the last `RECORDS` jobs to leave. With no model it gives the bare
    forecast. `warning` says why a model that the shop has is not used in full.
    """

    # More than are looked at, since records are found by their last event and not by their end.
    RECORDS = RECENT_JOBS + 30

    def __init__(
        self,
        live: LiveShop,
        now: datetime,
        recent: Sequence[JobRow] | None = None,
        model: Model | None = None,
        calibration: Calibration | None = None,
        *,
        model_id: str | None = None,
        warning: str | None = None,
        network: Network | None = None,
    ) -> None:
        self._model, self._network = model or Model(), network
        self._calibration = calibration or self._model.calibration
        self.shop = self._model.shop(live.profile)
        self.model, self.warning = model_id, warning
        self.held = len(live.open_jobs) + len(live.reserved)  # the rows before the orders
        self._live, self._time, self._now = live, now, to_minutes(now)
        if recent is None:
            recent = [row for record in live.recent_jobs for row in rows_of(record)]
        held = [row for record in live.open_jobs for row in rows_of(record)]
        open_ids = {row.id for row in held}
        rows = [*(row for row in recent if row.id not in open_ids), *held]
        # The order of the ledger's whole history, so that ties fall as they did in training.
        self._rows = sorted(rows, key=lambda row: (row.arrival, row.id))
        self._places = {record.id: k for k, record in enumerate(live.open_jobs)}
        self._reserved = [arriving(placement.job, now) for placement in live.reserved]

    def compile(self, orders: Sequence[Job] = ()) -> tuple[JobArrays, Start]:
        """For the simulator. The orders come now, or at their arrival if that is later."""
        return self._queue(orders).compile(self.shop), self._floor.start

    def spread(self, orders: Sequence[Job] = ()) -> Spread:
        model, now = self._model, self._floor.start.now
        bare = bare_minutes(self.shop, self._queue(orders)) * model.bare_pace
        return Spread(now, now + bare, model.basis.cushion, model.stretch)

    def features(self, orders: Sequence[Job] = ()) -> Features:
        seen, chosen = self._seen(orders)
        return describe(
            self.shop,
            self.shop.calendar,
            seen,
            self._now,
            chosen,
            anticipate=self._model.speeds is not None,
            back_at=self._back_at,
        )

    def predict(
        self, orders: Sequence[Job], deadlines: Sequence[datetime | None]
    ) -> list[Prediction]:
        """One for each row, by the whole model. `deadlines` has one for each row too."""
        if not deadlines:
            return []
        calendar, calibration = self.shop.calendar, self._calibration
        estimates, now = self._model.estimate(self.features(orders)), calendar.working(self._now)
        limits = np.array([np.inf if time is None else to_minutes(time) for time in deadlines])
        allowed = calendar.working(limits) - now
        chances = calibration.chance(estimates.errors(allowed))
        # The median is never below the bare time, so less than that is never an even chance.
        chances = np.where(allowed < estimates.bare - INSTANT, np.minimum(chances, 0.49), chances)
        chances[limits < self._now] = 0
        expected, promised = map(
            self._times, estimates.completions(calibration, calendar, self._now)
        )
        return list(map(Prediction, expected, promised, chances.tolist()))

    def paper(self, orders: Sequence[Job]) -> list[datetime] | None:
        """The published network's completion of each order; None while the shop has none."""
        if self._network is None:
            return None
        seen, chosen = self._seen(orders)
        new = chosen[len(chosen) - len(orders) :]
        return self._times(self._network.completions(seen, new, self._live.profile))

    def _times(self, clock: Floats) -> list[datetime]:
        return [max(self._time, to_time(minute)) for minute in clock.tolist()]

    def _seen(self, orders: Sequence[Job]) -> tuple[History, Ints]:
        """The history with the orders in it, and the place in it of each row."""
        coming = [*self._reserved, *(arriving(order, self._time) for order in orders)]
        seen = History.of([*self._rows, *coming], self.shop).caught_up(self._now).at(self._now)
        open_jobs, known = np.flatnonzero(seen.is_open), len(self._rows)
        rows = seen.jobs.row[open_jobs].tolist()
        places = [self._places[seen.ids[row]] if row < known else row for row in rows]
        return seen, open_jobs[np.argsort(places)]

    def _queue(self, orders: Sequence[Job]) -> Queue:
        rows = [arriving(order, self._time) for order in orders]
        coming = History.of(rows, self.shop)
        return self._floor.queue.joined(
            Queue.untouched(self.shop, coming).take(np.argsort(coming.jobs.row))
        )

    @cached_property
    def _floor(self) -> FloorState:
        seen, chosen = self._seen(())
        queue, start = read_floor(self.shop, seen, self._now).with_outages(self._back_at)
        return FloorState(queue.take(seen.is_open.cumsum()[chosen] - 1), start)

    @cached_property
    def _back_at(self) -> Floats:
        back_at = np.full(len(self.shop.machine_index), -np.inf)
        for machine, report in self._live.machines.items():
            if machine in self.shop.machine_index and report.is_down(self._time):
                until = report.until or self._time + OPEN_ENDED_OUTAGE
                back_at[self.shop.machine_index[machine]] = self.shop.calendar.working_at(until)
        return back_at
