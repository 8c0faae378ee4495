"""Draws customers' jobs. Sizes are heavy-tailed: a few jobs hold much of the work."""

import math
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import cache

import numpy as np

from messages.job import Job, Step
from shopsim.enterprise.catalog import RATINGS, Catalog, Product

_COPIES_SIGMA = 1.0
_PAGES_SIGMA = 0.5
_MOST_TIMES_MEDIAN = 30
_COPIES_IN_BOX = 30
_PAGES_ON_SHEET = 4
_PILOT_JOBS = 4_000


def draw_steps(products: Sequence[Product], random: np.random.Generator) -> tuple[Step, ...]:
    shares = np.cumsum([product.share for product in products])
    product = products[int(shares.searchsorted(random.uniform(0, shares[-1])))]
    copies = _size(product.median_copies, _COPIES_SIGMA, random)
    pages = _size(product.median_pages, _PAGES_SIGMA, random)
    quantity = {
        "pages": copies * pages,
        "sheets": copies * math.ceil(pages / _PAGES_ON_SHEET),
        "copies": copies,
        "boxes": math.ceil(copies / _COPIES_IN_BOX),
        "files": 1,
    }
    return tuple(Step(function=f, quantity=quantity[RATINGS[f].unit]) for f in product.route)


def priced_job(
    job_id: str,
    arrival: datetime,
    due: datetime,
    steps: tuple[Step, ...],
    catalog: Catalog,
    random: np.random.Generator,
) -> Job:
    """The price is a mark-up on the cost at the catalog's rates."""
    rates = _cost_per_hour(catalog)
    cost = sum(rated_minutes(step) / 60 * rates[step.function] for step in steps)
    revenue = round(cost * random.uniform(1.5, 2.3), 2)
    return Job(id=job_id, arrival=arrival, due=due, steps=steps, revenue=revenue)


def rated_minutes(step: Step) -> float:
    rating = RATINGS[step.function]
    return 60 * step.quantity / rating.units_per_hour + rating.setup_minutes


@cache
def minutes_per_job(catalog: Catalog) -> tuple[float, ...]:
    """For each kind of machine, the mean work that a job brings it, setups included."""
    random = np.random.default_rng(0)
    total = dict.fromkeys(RATINGS, 0.0)
    for _ in range(_PILOT_JOBS):
        for step in draw_steps(catalog.products, random):
            total[step.function] += rated_minutes(step)
    kinds_able = Counter(function for kind in catalog.kinds for function in kind.functions)
    return tuple(
        sum(total[function] / kinds_able[function] for function in kind.functions) / _PILOT_JOBS
        for kind in catalog.kinds
    )


def working_days_after(time: datetime, days: int) -> datetime:
    while days:
        time += timedelta(days=1)
        days -= time.weekday() < 5
    return time


def _size(median: int, sigma: float, random: np.random.Generator) -> int:
    return max(1, round(median * min(random.lognormal(0, sigma), _MOST_TIMES_MEDIAN)))


@cache
def _cost_per_hour(catalog: Catalog) -> dict[str, float]:
    return {function: k.cost_per_hour for k in reversed(catalog.kinds) for function in k.functions}
