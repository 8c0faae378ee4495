"""Features that need no profile: the job itself, what is queued, and how like jobs have fared."""

import numpy as np

from shopsim.arrays import Floats, Ints
from shopsim.calendars import DAY_MINUTES, Calendar
from shopsim.compiling import inlined, kernel
from workers.turnaround.floor.history import History
from workers.turnaround.model.attributes import CODE, NUMBER
from workers.turnaround.model.tuning import MODEL

UNKNOWN = -1.0
FAR_MINUTES = 1e8  # stands for no due time
_PEERS = ("twins", "route")
_MEASURES = ("ahead", "units_ahead", "oldest", "age", "finished", "took", "quiet", "drain")
_OF_PEERS = tuple(f"{group}_{measure}" for group in _PEERS for measure in _MEASURES)
TRACK_RECORD = (*_OF_PEERS, "units", "steps", "allowed", "load", "drain", "hour", "weekday")
# An argument of the kernel, since numba's cache would not notice a changed global.
_LIKENESS = MODEL.twin_units, MODEL.twin_allowed, MODEL.fading


def track_record(calendar: Calendar, seen: History, now: float, chosen: Ints) -> dict[str, Floats]:
    """The features in `TRACK_RECORD`, for each chosen job. Times are working minutes."""
    jobs, moment = seen.jobs, calendar.working(now)
    arrival = calendar.working(jobs.arrival)
    allowed = np.minimum(calendar.working(seen.terms.due_clock) - arrival, FAR_MINUTES)
    is_peer = (jobs.finished | seen.is_open) & np.isinf(jobs.interrupted)
    left = np.where(is_peer, calendar.working(jobs.left), np.nan)
    watched = max(moment - calendar.working(min(seen.begins, now)), 1.0)
    order = np.argsort(left, kind="stable")

    def measures(group: Ints, *, twins: bool = False) -> Floats:
        given = jobs.units, allowed, arrival, left, float(moment), float(watched), _LIKENESS
        return _peer_measures(chosen, order, group, twins, *given).T

    peers = [*measures(jobs.route, twins=True), *measures(jobs.route)]
    found = dict(zip(_OF_PEERS, peers, strict=True))
    for name, (codes, numbers) in _attributes(seen, chosen).items():
        has_it = codes[chosen] != 0
        by_value = zip(_MEASURES, measures(codes) * has_it, strict=True)
        found |= {f"{measure} by {name}": values for measure, values in by_value}
        found[CODE + name] = codes[chosen].astype(np.float64)
        if numbers[chosen].any():
            found[NUMBER + name] = numbers[chosen]
    queued, rate = _by_function(seen, watched)
    load, drain = queued[seen.steps.function], (queued / rate)[seen.steps.function]
    first = seen.steps.first_step[:-1]
    return found | {
        "hour": np.full(len(chosen), now % DAY_MINUTES / 60),
        "weekday": np.full(len(chosen), (now // DAY_MINUTES + 3) % 7),  # 1970 began on a Thursday
        "units": jobs.units[chosen],
        "steps": np.diff(seen.steps.first_step)[chosen].astype(np.float64),
        "allowed": np.minimum(allowed + arrival - moment, FAR_MINUTES)[chosen],
        "load": np.maximum.reduceat(load, first)[chosen],
        "drain": np.maximum.reduceat(drain, first)[chosen],
    }


def _attributes(seen: History, chosen: Ints) -> dict[str, tuple[Ints, Floats]]:
    """Those that a chosen job has, with a code and a number for each job that is seen."""
    rows = seen.jobs.row
    had = (name for name, own in seen.attributes.items() if own.codes[rows[chosen]].any())
    named = ((name, seen.attributes[name]) for name in sorted(had)[: MODEL.most_attributes])
    return {name: (own.codes[rows], own.numbers[rows]) for name, own in named}


def _by_function(seen: History, watched: float) -> tuple[Floats, Floats]:
    """The units in open jobs, and the units finished in a minute."""
    function, quantity, count = seen.steps.function, seen.steps.quantity, len(seen.functions)
    queued = np.bincount(function, quantity * seen.is_open[seen.job_of_step], count)
    made = np.bincount(function, quantity * seen.jobs.finished[seen.job_of_step], count)
    # One job more, so that a function that has made nothing yet has a rate.
    usual = np.bincount(function, quantity, count) / np.maximum(
        np.bincount(function, None, count), 1
    )
    return queued.astype(np.float64), np.maximum(made + usual, 1e-9) / watched


@inlined
def _is_near(one: float, other: float, share: float) -> bool:
    return abs(one - other) <= share * max(abs(one), abs(other))


@kernel
def _peer_measures(
    chosen: Ints,
    by_leaving: Ints,
    group: Ints,
    twins: bool,
    units: Floats,
    allowed: Floats,
    arrival: Floats,
    left: Floats,
    now: float,
    watched: float,
    likeness: tuple[float, float, float],
) -> Floats:
    """[job, measure], of those in its group. `twins` have about its size and time allowed."""
    twin_units, twin_allowed, fading = likeness
    found = np.zeros((len(chosen), len(_MEASURES)))
    log_minutes = np.log1p(np.maximum(np.minimum(left, now) - arrival, 0.0))
    for place, job in enumerate(chosen):
        ahead = units_ahead = oldest = age = finished = took = weight = 0.0
        quiet = watched
        for other in by_leaving:
            if group[other] != group[job]:
                continue
            if twins and not (
                _is_near(units[other], units[job], twin_units)
                and _is_near(allowed[other], allowed[job], twin_allowed)
            ):
                continue
            if left[other] <= now:
                finished, quiet = finished + 1, now - left[other]
                took, weight = took * fading + log_minutes[other], weight * fading + 1
            elif left[other] > now and other < job:
                ahead, units_ahead = ahead + 1, units_ahead + units[other]
                oldest, age = max(oldest, now - arrival[other]), age + log_minutes[other]
        own = found[place]
        own[0], own[1], own[2], own[3] = ahead, units_ahead, oldest, age / max(ahead, 1)
        own[4], own[5] = finished, took / weight if weight else UNKNOWN
        own[6], own[7] = quiet, (ahead + 1) * watched / (finished + 1)
    return found
