"""What is known of a job when it is forecast. Training and live use both come through here."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from shopsim.arrays import ALL_JOBS, NO_LUCK, NONE, Capabilities, Floats, Ints
from shopsim.calendars import DAY_MINUTES, Calendar
from shopsim.engine import run
from shopsim.jobs import JobQueue
from shopsim.progress import FloorState
from shopsim.shop import Shop
from shopsim.timing import quickest_minutes
from workers.turnaround.floor.arrivals import finishes_with_arrivals
from workers.turnaround.floor.history import History
from workers.turnaround.floor.lead_times import LeadTimes
from workers.turnaround.floor.reconstruct import read_floor
from workers.turnaround.model.peer_features import FAR_MINUTES, TRACK_RECORD, track_record
from workers.turnaround.model.speeds import Speeds, planned_shop

# By name, a value for each job. Times are working minutes from the moment of the forecast.
Features = dict[str, Floats]
# Stored models name their inputs, so each of these must keep its name and its meaning.
# The features of attributes come on top. Only their names hold a space.
FEATURES = (
    *TRACK_RECORD,
    *LeadTimes._fields,
    "priority",
    "own_minutes",  # its steps' own running and setup times, in all
    "alone",  # its simulated time of work and queueing, if no other job comes
    "overtaken",  # the mean of that over the runs with later arrivals
    "delay",  # the second less the first
    "scatter",  # the standard deviation over those runs
    "skew",  # their median less their mean
    "bare",
    "minute_of_day",
)
# The trees read these only for a shop whose jobs have them.
OPTIONAL_INPUTS = ("priority", "own_minutes", "idle", "lead")


def describe(
    shop: Shop | None,
    calendar: Calendar,
    seen: History,
    now: float,
    chosen: Ints,
    *,
    anticipate: bool,
    back_at: Floats | None = None,
) -> Features:
    """The features of the `chosen` open jobs of `seen`. With `anticipate`, later arrivals may
    overtake them. `back_at` is as in `FloorState.with_outages`."""
    features = track_record(calendar, seen, now, chosen) | _stated(seen.take(chosen))
    if shop is None:
        leads = LeadTimes.unsimulated(calendar, seen.take(chosen), now)
        return _with_lead_times(features, leads) | {"bare": np.zeros(len(chosen))}
    floor = read_floor(shop, seen, now, back_at)
    leads = LeadTimes.on_floor(shop, floor, now)
    floor = FloorState(leads.cut_from(floor.queue, now), floor.start)
    rows, begin = seen.is_open.cumsum()[chosen] - 1, floor.start.now + leads.idle
    done = run(shop.arrays, floor.queue.compile(shop), floor.start, NO_LUCK, ALL_JOBS).done
    alone = np.maximum(done - begin, 0)[rows]
    futures = alone[None]
    if anticipate and len(
        runs := finishes_with_arrivals(shop, seen, floor, now, done - begin, leads.idle)
    ):
        futures = np.maximum(runs - begin, 0)[:, rows]
    features = _with_lead_times(features, LeadTimes._make(column[rows] for column in leads))
    expected = futures.mean(axis=0)
    return features | {
        "alone": alone,
        "overtaken": expected,
        "delay": expected - alone,
        "scatter": futures.std(axis=0),
        "skew": np.median(futures, axis=0) - expected,
        "bare": bare_minutes(shop, floor.queue.take(rows)),
        "minute_of_day": np.full(len(chosen), now % DAY_MINUTES),
    }


def _stated(jobs: History) -> Features:
    own = np.maximum(jobs.steps.run_minutes, 0) + np.maximum(jobs.steps.setup_minutes, 0)
    return {
        "priority": jobs.terms.priority.astype(np.float64),
        "own_minutes": np.bincount(jobs.job_of_step, own, len(jobs)).astype(np.float64),
    }


def _with_lead_times(features: Features, leads: LeadTimes) -> Features:
    allowed = features["allowed"]
    allowed = np.where(allowed < FAR_MINUTES, allowed - leads.idle, allowed)
    columns = {name: column.astype(np.float64) for name, column in leads._asdict().items()}
    return features | columns | {"allowed": allowed}


def bare_minutes(shop: Shop, queue: JobQueue) -> Floats:
    """Each job's bare time by the profile's speeds, for the steps that it has not begun."""
    total = np.append(0, quickest_minutes(_planned_rows(shop), queue.steps).cumsum())
    begun = (queue.machine != NONE) | (queue.started_clock > queue.ready_clock)
    first, after_last = queue.steps.first_step[:-1], queue.steps.first_step[1:]
    return np.asarray(total[after_last] - total[np.minimum(first + begun, after_last)])


@lru_cache(maxsize=512)
def _planned_rows(shop: Shop) -> Capabilities:
    return planned_shop(shop.profile).arrays.capabilities


class Describer:
    """For training: the features that past jobs had at their arrival. It caches them."""

    def __init__(self, planned: Shop | None, speeds: Speeds | None, calendar: Calendar) -> None:
        self.calendar = calendar
        self.shop = speeds.apply(planned) if speeds and planned else planned
        self._speeds = speeds
        self._at_instant: dict[tuple[float, int], Features] = {}

    def arrivals(self, history: History, instants: Iterable[float]) -> tuple[Ints, Features]:
        """The jobs that arrived at these clock minutes, and their features."""
        jobs, parts = [], []
        for now in instants:
            first, after_last = history.jobs.since.searchsorted([now, np.nextafter(now, np.inf)])
            came = first + np.flatnonzero(history.jobs.arrival[first:after_last] == now)
            if (now, len(came)) not in self._at_instant:
                seen = history.as_heard(now)
                seen = self._speeds.vendors.apply(seen) if self._speeds else seen
                chosen = np.flatnonzero((seen.jobs.arrival == now) & seen.is_open)
                # A job is forecast before its shop can say anything of it, even at that instant.
                own = seen.jobs.arrival[seen.job_of_step] == now
                seen.reports.started[own] = seen.reports.reported[own] = np.inf
                seen.reports.implied[own] = np.inf
                seen.reports.started_on[own] = seen.reports.reported_on[own] = NONE
                self._at_instant[now, len(came)] = describe(
                    self.shop, self.calendar, seen, now, chosen, anticipate=bool(self._speeds)
                )
            jobs.append(came)
            parts.append(self._at_instant[now, len(came)])
        # Jobs differ in their attributes. What a job lacks is 0, as in `Trees.predict`.
        names = dict.fromkeys(name for part in parts for name in part)
        filled = [(part, np.zeros(len(came))) for part, came in zip(parts, jobs, strict=True)]
        return np.concatenate(jobs), {
            name: np.concatenate([part.get(name, none) for part, none in filled]) for name in names
        }


def pick(features: Features, chosen: Ints) -> Features:
    return {name: values[chosen] for name, values in features.items()}
