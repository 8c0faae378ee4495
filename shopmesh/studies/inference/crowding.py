"""How many jobs a resource, or a person, works on at once."""

from typing import NamedTuple

import numpy as np

from messages import limits
from shopmesh.studies.inference.work import ReportedWork, rows_of
from shopsim.arrays import NONE, Floats, Ints

# Reports overlap a little through sloppy clocking. More than this share of the work is no accident.
_SLOPPY_SHARE = 0.1


class Crowd(NamedTuple):
    """From each time to the next, so many reports are running."""

    times: Floats
    running: Ints

    def overflow_minutes(self, places: int) -> float:
        return float(np.maximum(self.running - places, 0) @ np.diff(self.times))

    def spans_with(self, places: int) -> tuple[Floats, Floats]:
        """When at least so many places are taken."""
        full = self.running >= places
        return self.times[:-1][full], self.times[1:][full]


def crowd(work: ReportedWork, rows: Ints) -> Crowd:
    times = np.append(work.start[rows], work.end[rows])
    order = np.argsort(times, kind="stable")
    return Crowd(times[order], np.cumsum(np.where(order < len(rows), 1, -1))[:-1])


def count_stations(work: ReportedWork) -> list[int]:
    """For each resource, the fewest parallel stations that hold nearly all of its work."""
    counts = []
    for rows in rows_of(work.resource, len(work.resources)):
        busy, stations = crowd(work, rows), 1
        allowed = _SLOPPY_SHARE * busy.overflow_minutes(0)
        while stations <= limits.MACHINES_IN_SHOP and busy.overflow_minutes(stations) > allowed:
            stations += 1
        counts.append(stations)
    return counts


def workers_are_tied(work: ReportedWork) -> bool:
    """Whether the log shows people who, like a profile's operators, do one step at a time."""
    if not work.timed or np.mean(work.worker == NONE) > _SLOPPY_SHARE:
        return False
    crowds = [crowd(work, rows) for rows in rows_of(work.worker, len(work.workers))]
    overflow, total = (sum(c.overflow_minutes(places) for c in crowds) for places in (1, 0))
    return overflow <= _SLOPPY_SHARE * total and len(crowds) <= limits.OPERATORS_IN_SHOP


def skills(work: ReportedWork) -> list[list[int]]:
    """The functions of each worker. One that no named worker has done is anybody's."""
    unclaimed = np.setdiff1d(work.function, work.function[work.worker != NONE])
    return [
        np.union1d(work.function[rows], unclaimed).tolist()
        for rows in rows_of(work.worker, len(work.workers))
    ]
