"""When a shop's jobs will be done, from its live state."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from messages.job import Job
from messages.shop import ShopProfile
from shopsim.arrays import ALL_JOBS, NO_LUCK
from shopsim.calendars import to_minutes, to_time
from shopsim.engine import run
from shopsim.floor import Floor
from shopsim.jobs import compile_floor
from shopsim.shop import Shop, compile_shop


def forecast(
    shop: Shop | ShopProfile, floor: Floor, new_jobs: Sequence[Job] = ()
) -> dict[str, datetime]:
    """Completion times by job id, at the profile's speeds, with no breakdown and no other arrival.

    Raises `InputError` for a new job that the shop cannot do. Nothing on the floor is refused.
    """
    if isinstance(shop, ShopProfile):
        shop = compile_shop(shop)
    shop.require_able(new_jobs)
    jobs, start = compile_floor(shop, floor, new_jobs)
    done = shop.calendar.clock(run(shop.arrays, jobs, start, NO_LUCK, ALL_JOBS).done)
    done = np.maximum(done, np.maximum(jobs.ready_clock, to_minutes(floor.now)))
    ids = [*(open_job.job.id for open_job in floor.jobs), *(job.id for job in new_jobs)]
    return dict(zip(ids, map(to_time, done.tolist()), strict=True))
