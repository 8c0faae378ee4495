"""What will happen in a played shop if no more jobs come."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from messages.job import Job
from shopsim.arrays import Flags, Floats, Ints, JobArrays
from shopsim.calendars import to_minutes
from shopsim.shop import Shop

_ROUNDING_MINUTES = 0.5 / 60_000  # reported times are whole milliseconds


def by(times: Floats, now: datetime) -> Flags:
    return times <= to_minutes(now) + _ROUNDING_MINUTES


class Timeline(NamedTuple):
    """When and where each step of a played shop is done. Times are clock minutes."""

    shop: Shop
    jobs: Sequence[Job]
    arrays: JobArrays
    machine: Ints  # for each step
    start: Floats
    end: Floats

    @property
    def done(self) -> Floats:
        return self.end[self.arrays.steps.first_step[1:] - 1]

    def machine_id(self, step: int) -> str:
        return self.shop.profile.machines[int(self.machine[step])].id

    def started(self, now: datetime) -> Flags:
        """What starts at this very instant is not settled, since a job may yet be added at it."""
        return (self.start < to_minutes(now) - _ROUNDING_MINUTES) | by(self.end, now)
