"""The jobs to simulate, checked and compact. Nothing here needs the compiler."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from messages.errors import InputError
from messages.job import Job
from messages.limits import LAST_YEAR
from messages.shop import ShopProfile
from shopsim.arrays import JobArrays
from shopsim.jobs import compile_jobs
from shopsim.shop import Shop, compile_shop

Names = NDArray[Any]  # of strings

_MOST_LEAD_HOURS = 10 * 366 * 24
_LATEST_DUE = datetime(LAST_YEAR, 12, 31, tzinfo=UTC)


class OrderBook(NamedTuple):
    """A shop and its jobs as arrays, without the `Job` objects that take ten times the memory."""

    shop: Shop
    ids: Names
    arrays: JobArrays


def order_book(profile: ShopProfile, jobs: Sequence[Job]) -> OrderBook:
    """Raises `InputError` for a job that the shop can never do."""
    shop = compile_shop(profile)
    shop.require_able(jobs)
    ids = np.array([job.id for job in jobs], np.dtypes.StringDType())
    return OrderBook(shop, ids, compile_jobs(shop, jobs))


def with_lead_time(jobs: Iterable[Job], hours: float) -> Iterator[Job]:
    """A job with no due time is due so many clock hours after its arrival."""
    if not 0 < hours <= _MOST_LEAD_HOURS:
        raise InputError(f"the lead time must be over 0 and at most {_MOST_LEAD_HOURS:,} hours")
    lead = timedelta(hours=hours)
    return (
        job if job.due else job.model_copy(update={"due": min(job.arrival + lead, _LATEST_DUE)})
        for job in jobs
    )
