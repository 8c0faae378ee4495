"""The forecast of one shop: when its jobs, and any further orders, will be delivered.

Routing, warnings of risk, overrides, quotes and comparisons all ask this one class.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from messages import limits
from messages.decision_events import Placement
from messages.job import Job, Step
from messages.shop import ShopProfile
from shopsim.arrays import Floats, Ints, JobArrays, Start
from shopsim.calendars import to_minutes, to_time
from shopsim.jobs import JobQueue
from shopsim.progress import FloorState
from workers.ledger.records.job import JobRecord
from workers.ledger.records.shop import OPEN_ENDED_OUTAGE, LiveShop
from workers.turnaround.baselines.paper import Network
from workers.turnaround.floor.history import History
from workers.turnaround.floor.lead_times import LeadTimes, minutes_in_shop
from workers.turnaround.floor.outages import machines_back_at, with_announced_stops
from workers.turnaround.floor.reconstruct import read_floor
from workers.turnaround.floor.rows import JobRow, arriving, rows_of
from workers.turnaround.floor.tuning import FLOOR
from workers.turnaround.habits.contact import Contact, Silence
from workers.turnaround.habits.reading import Reading, read_by_habits
from workers.turnaround.habits.uploads import note_silence
from workers.turnaround.learning.tuning import LEARNING
from workers.turnaround.model.calibration import Calibration
from workers.turnaround.model.features import Features, bare_minutes, describe
from workers.turnaround.model.model import Model
from workers.turnaround.model.speeds import planned_shop
from workers.turnaround.model.spread import Spread
from workers.turnaround.model.vendors import VendorPaces

# The last time that an event can carry.
END_OF_TIME = datetime(limits.LAST_YEAR, 12, 31, tzinfo=UTC)


class ShopJob(NamedTuple):
    """A job at one shop. A walk-in has no delivery time, and only a routed order a `placement`."""

    job: Job
    steps_left: tuple[Step, ...]
    delivery_minutes: float = 0.0
    placement: Placement | None = None
    last_lead_minutes: float = 0.0  # clock minutes from its last machine to its completion
    lacking: str | None = None  # a function that it needs, and that the shop cannot do

    @property
    def deadline_clock(self) -> float:
        """The clock minute by which it must leave its last machine; infinite with no due time."""
        return np.inf if self.job.due is None else to_minutes(self.job.due) - self._later_minutes

    def delivered(self, made: datetime) -> datetime:
        """When it reaches its customer, if it leaves its last machine then."""
        return made + min(END_OF_TIME - made, timedelta(minutes=self._later_minutes))

    @property
    def _later_minutes(self) -> float:
        return self.last_lead_minutes + self.delivery_minutes


@dataclass(frozen=True)
class JobForecast:
    """When one job reaches its customer."""

    job: Job
    steps_left: tuple[Step, ...]
    expected: datetime  # the median
    promised: datetime  # met 9 times in 10
    on_time_chance: float
    lacking: str | None = None  # as in `ShopJob`; the times are then far off, and mean little


class Deliveries(NamedTuple):
    """Each is by job id. They are kept apart because a walk-in may have the id of an order."""

    open_jobs: dict[str, JobForecast]
    reserved: dict[str, JobForecast]
    orders: dict[str, JobForecast]  # those that were asked about


class ShopForecast:
    """One shop as of `now`. `deliveries` gives its answers.

    `planned` is the shop at its profile's speeds, which set costs, and `learned` is the shop at
    the speeds that its model found. With no model they are alike, and this is the bare forecast.
    `recent` are the rows of the last `RECORDS` jobs to leave. `warning` says why a model that the
    shop has is not used in full.

    `history` is what is known, read by the shop's habits. `probably_done` has each open job that
    later work has passed, and when. Those are left out of `live`, and of every answer. `heard` is
    the time up to which the shop has told what it has done; the floor is simulated on from then.

    `compile`, `spread` and `features` serve searches and models. Their arrays list the `held` jobs,
    and then the orders that are passed. A simulation ends at a job's last machine: `ShopJob` allows
    for what follows.
    """

    # More than are looked at, since records are found by their last event and not by their end.
    RECORDS = FLOOR.recent_jobs + 30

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
        contact: Contact | None = None,
    ) -> None:
        self._model, self._network = model or Model(), network
        self._calibration = calibration or self._model.calibration
        self.id, self.live, self.now, self._now = live.profile.id, live, now, to_minutes(now)
        self.planned = planned_shop(live.profile)
        self.learned = self._model.shop(with_announced_stops(live, now, END_OF_TIME))
        self._back_at = machines_back_at(self.learned, live, now)
        self.model_id, self.warning = model_id, warning
        # For routing to leave room: samples of the jobs that may yet walk in, all equally likely.
        self.walk_ins: Sequence[Sequence[Job]] = ()
        if recent is None:
            recent = [row for record in live.recent_jobs for row in rows_of(record)]
        held = [row for record in live.open_jobs for row in rows_of(record)]
        open_ids = {row.id for row in held}
        rows = [*(row for row in recent if row.id not in open_ids), *held]
        # The order of the ledger's whole history, so that ties fall as they did in training.
        self._rows = sorted(rows, key=lambda row: (row.arrival, row.id))
        self._vendors = self._model.speeds.vendors if self._model.speeds else VendorPaces()

        self._as_told = History.of(self._rows, self.learned)
        known = self._vendors.apply(self._as_told.caught_up(self._now))
        self._contact = contact or Contact()
        self.history = read = read_by_habits(self.learned, known, self._contact, self._now)
        self._reading = Reading.of(read)
        self._heard = read.complete_until(self.learned.calendar, self._now)
        self.heard = now if self._heard == self._now else to_time(self._heard)
        passed = np.flatnonzero(known.is_open & ~read.is_open)
        self.probably_done = {
            read.ids[read.jobs.row[k]]: to_time(read.jobs.left[k]) for k in passed
        }
        if self.probably_done:
            in_shop = tuple(r for r in live.open_jobs if r.id not in self.probably_done)
            self.live = replace(live, open_jobs=in_shop)
        self._places = {record.id: k for k, record in enumerate(self.live.open_jobs)}
        self._reserved = list(map(self._on_its_way, live.reserved))

    @classmethod
    def idle(cls, profile: ShopProfile, now: datetime) -> Self:
        """For a shop with no job and no history."""
        return cls(LiveShop(profile), now)

    @cached_property
    def held(self) -> list[ShopJob]:
        """The open jobs, and then the reserved orders."""
        live = self.live
        jobs = [(r.job(), _steps_left(r), live.routed.get(r.id)) for r in live.open_jobs]
        orders = ((placed.job.at_shop(self.id), placed) for placed in live.reserved)
        jobs += [(order, order.steps, placed) for order, placed in orders]
        last_leads = [0.0] * len(jobs)
        if any(step.lead_hours for _, left, _ in jobs for step in left):
            last_leads = self._cut(())[1].last_lead.tolist()
        return [
            ShopJob(
                job,
                left,
                self._delivery_minutes(placed.job) if placed else 0,
                placed,
                last_lead,
                self.planned.missing_function(job.model_copy(update={"steps": left})),
            )
            for (job, left, placed), last_lead in zip(jobs, last_leads, strict=True)
        ]

    @property
    def trusts_profile(self) -> bool:
        """Whether nothing speaks against the profile: no model, few jobs, and no variability."""
        untried = self.model_id is None and len(self.live.recent_jobs) < LEARNING.first_jobs
        return untried and not self.live.profile.variability

    def as_order(self, order: Job) -> ShopJob:
        """The order with its delivery time from this shop."""
        return self.as_walk_in(order)._replace(delivery_minutes=self._delivery_minutes(order))

    def as_walk_in(self, job: Job) -> ShopJob:
        """A job that is yet to come, with the steps that this shop would do."""
        job, last_lead = job.at_shop(self.id), 0.0
        for step in reversed(job.steps):
            last_lead += 60 * (step.lead_hours or 0) * self._vendors.of(step.function)
            if step.needs_machine:
                break
        else:
            last_lead += to_minutes(max(self.now, job.arrival, job.release or self.now)) - self._now
        return ShopJob(job, job.steps, last_lead_minutes=last_lead)

    def deliveries(self, orders: Sequence[Job] = ()) -> Deliveries:
        """Of the held jobs and of these orders, which reach the shop behind them, in this order."""
        jobs = [*self.held, *map(self.as_order, orders)]
        found = self._forecast(jobs, orders) if jobs else []
        arrived, held = len(self.live.open_jobs), len(self.held)
        parts = found[:arrived], found[arrived:held], found[held:]
        return Deliveries._make({one.job.id: one for one in part} for part in parts)

    def silences(self) -> list[Silence]:
        """The record of the shop's silences, with the present one. Pass it to later forecasts."""
        if not (self.live.open_jobs or self.live.reserved):
            return list(self._contact.silences)
        return note_silence(self.learned.calendar, self.history, self._contact.silences, self._now)

    def compile(self, orders: Sequence[Job] = ()) -> tuple[JobArrays, Start]:
        """For the simulator. The orders come now, or at their arrival if that is later."""
        return self._cut(orders)[0].compile(self.learned), self.floor.start

    def spread(self, orders: Sequence[Job] = ()) -> Spread:
        """A quick stand-in for the model: how real completions scatter around simulated ones."""
        queue, leads = self._cut(orders)
        bare = bare_minutes(self.learned, queue)
        return Spread.of(self._model, self.floor.start.now, bare, leads)

    def features(self, orders: Sequence[Job] = ()) -> Features:
        seen, chosen = self._seen(orders)
        return describe(
            self.learned,
            self.learned.calendar,
            seen,
            self._now,
            chosen,
            anticipate=self._model.speeds is not None,
            back_at=self._back_at,
        )

    def paper_deliveries(self, orders: Sequence[Job]) -> dict[str, datetime] | None:
        """By order id, as the published network expects them; None while the shop has none."""
        if self._network is None:
            return None
        seen, chosen = self._seen(orders)
        done = self._network.completions(seen, chosen[len(self.held) :], self.live.profile)
        # The network's turnarounds include every lead time.
        jobs = (self.as_order(order)._replace(last_lead_minutes=0) for order in orders)
        ends = zip(jobs, self._times(done), strict=True)
        return {one.job.id: one.delivered(end) for one, end in ends}

    def _forecast(self, jobs: Sequence[ShopJob], orders: Sequence[Job]) -> list[JobForecast]:
        calendar, calibration = self.learned.calendar, self._calibration
        estimates = self._model.estimate(self.features(orders))
        # `ShopJob` allows for the last lead time, as it does for the delivery.
        estimates = estimates._replace(last_lead=np.zeros(len(jobs)))
        deadlines = np.array([job.deadline_clock for job in jobs])
        allowed = minutes_in_shop(
            calendar, self._now, deadlines, estimates.idle, estimates.last_lead
        )
        chances = estimates.chances(calibration, allowed)
        chances[deadlines < self._now] = 0
        if self._heard < self._now:
            self._allow_for_unheard_work(chances, deadlines)
        ends = np.array(estimates.completions(calibration, calendar, self._now))
        # Nobody knows when the shop will be able again, as with a machine that is down for good.
        stuck = np.array([job.lacking is not None for job in jobs])
        ends[:, stuck] += OPEN_ENDED_OUTAGE / timedelta(minutes=1)
        chances[stuck & np.isfinite(deadlines)] = 0
        found = zip(jobs, *map(self._times, ends), chances.tolist(), strict=True)
        return [
            JobForecast(
                one.job,
                one.steps_left,
                one.delivered(median),
                one.delivered(safe),
                odds,
                one.lacking,
            )
            for one, median, safe, odds in found
        ]

    def _allow_for_unheard_work(self, chances: Floats, deadlines: Floats) -> None:
        """A job that was due since the shop's last news may have been completed in time."""
        queue, calendar = self.floor.queue, self.learned.calendar
        due = deadlines[: len(queue.ready_clock)]
        is_through = np.diff(queue.steps.first_step) == 0
        jobs = np.flatnonzero(is_through & (self._heard < due) & (due < self._now))
        allowed, took = (
            np.maximum(calendar.working(clock[jobs]) - calendar.working(self._heard), 1)
            for clock in (due, queue.ready_clock)
        )
        chances[jobs] = self._model.stretch.chance(np.log(allowed / took))

    def _on_its_way(self, placed: Placement) -> JobRow:
        """A shop that reports late has probably had the order since it was routed."""
        order, routed = placed.job.at_shop(self.id), self.live.reserved_at.get(placed.job.id)
        is_unheard = routed and self.history.news.is_late and self.heard <= routed < self.now
        return arriving(order, routed if routed and is_unheard else self.now)

    def _delivery_minutes(self, order: Job) -> float:
        profile = self.live.profile
        shipping = profile.shipping(order.destination)
        usual = shipping.hours if shipping else profile.delivery_hours
        return 60 * (order.delivery_hours or {}).get(self.id, usual)

    def _times(self, clock: Floats) -> list[datetime]:
        return [max(self.now, to_time(minute)) for minute in clock.tolist()]

    def _seen(self, orders: Sequence[Job]) -> tuple[History, Ints]:
        """The history with the orders in it, and the place in it of each held job and order."""
        coming = [
            *self._reserved,
            *(arriving(order.at_shop(self.id), self.now) for order in orders),
        ]
        seen = self._reading.apply(self._as_told.followed_by(coming, self.learned))
        seen = self._vendors.apply(seen.caught_up(self._now).at(self._now))
        open_jobs, known = np.flatnonzero(seen.is_open), len(self._rows)
        rows = seen.jobs.row[open_jobs].tolist()
        places = [self._places[seen.ids[row]] if row < known else row for row in rows]
        return seen, open_jobs[np.argsort(places)]

    def _cut(self, orders: Sequence[Job]) -> tuple[JobQueue, LeadTimes]:
        """The held jobs and the orders up to their last machines, and their lead times."""
        coming = JobQueue.of(self.learned, orders, self._now)
        if coming.steps.lead_minutes.any():
            steps = (step for order in orders for step in order.at_shop(self.id).steps)
            coming.steps.lead_minutes[:] *= [self._vendors.of(step.function) for step in steps]
        floor = FloorState(self.floor.queue.join(coming), self.floor.start)
        leads = LeadTimes.on_floor(self.learned, floor, self._now)
        return leads.cut_from(floor.queue, self._now), leads

    @cached_property
    def floor(self) -> FloorState:
        """The held jobs with all that they have still to do, and the machines."""
        seen, chosen = self._seen(())
        queue, start = read_floor(self.learned, seen, self._now, self._back_at)
        return FloorState(queue.take(seen.is_open.cumsum()[chosen] - 1), start)


def _steps_left(record: JobRecord) -> tuple[Step, ...]:
    steps = zip(record.remaining_steps(), record.steps_done(), strict=True)
    return tuple(step for step, done in steps if not done)
