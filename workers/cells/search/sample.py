"""Common random numbers: the jobs with a fixed set of draws of chance, which every layout meets."""

from itertools import islice
from typing import NamedTuple

import numpy as np

from shopsim.arrays import Floats, Ints, JobArrays, ShopArrays, Start
from shopsim.calendars import Calendar
from shopsim.luck import lucks
from shopsim.runs.figures import first_start
from shopsim.shop import Shop

# The columns of a table of scores.
LATE, MOVES, TURNAROUND = range(3)


class Sample(NamedTuple):
    shop: ShopArrays
    calendar: Calendar
    jobs: JobArrays
    start: Start
    pace: Floats  # this and the next two are `Luck`, with a row for each replication
    wait: Floats
    breakdown_seed: Ints

    @property
    def replications(self) -> int:
        return len(self.breakdown_seed)


def draw_sample(shop: Shop, jobs: JobArrays, replications: int, seed: int) -> Sample:
    pace, wait, seeds = zip(*islice(lucks(shop, jobs, seed), replications), strict=True)
    start = first_start(shop, jobs)
    return Sample(
        shop.arrays, shop.calendar, jobs, start, np.array(pace), np.array(wait), np.array(seeds)
    )


def has_chance(shop: Shop) -> bool:
    """Whether one replication can differ from another."""
    breaks_down = shop.arrays.stops.mean_uptime.any()
    return bool(shop.profile.variability or shop.wait_variability.any() or breaks_down)
