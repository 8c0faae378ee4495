"""A shop that SimPy's plain Resources model exactly: like machines, one function each."""

from collections import Counter
from datetime import UTC, datetime, timedelta

import numpy as np

from messages import Job, ShopProfile

MACHINES, FUNCTIONS, STEPS = 74, 25, 5
VARIABILITY = 0.3
MEAN_STEP_MINUTES = 30
START = datetime(2026, 3, 2, tzinfo=UTC)


def machine_counts():
    return Counter(f"F{k % FUNCTIONS}" for k in range(MACHINES))


def plain_profile():
    machines = [
        {"id": f"M{k}", "functions": {f"F{k % FUNCTIONS}": {"units_per_hour": 60}}}
        for k in range(MACHINES)
    ]
    return ShopProfile(id="plain", variability=VARIABILITY, machines=machines)


def plain_jobs(count, load, seed):
    """Each is (arrival, [(function, minutes), ...]). `load` is the mean over the machines."""
    random = np.random.default_rng(seed)
    arrivals = np.cumsum(random.exponential(STEPS * MEAN_STEP_MINUTES / MACHINES / load, count))
    routes = np.argsort(random.random((count, FUNCTIONS)), axis=1)[:, :STEPS]
    minutes = MEAN_STEP_MINUTES * random.lognormal(-0.5, 1, (count, STEPS))
    return [
        (round(arrival, 1), [(f"F{f}", round(m, 2)) for f, m in zip(route, times, strict=True)])
        for arrival, route, times in zip(
            arrivals.tolist(), routes.tolist(), minutes.tolist(), strict=True
        )
    ]


def as_jobs(plain):
    for number, (arrival, steps) in enumerate(plain):
        yield Job(
            id=f"J{number}",
            arrival=START + timedelta(minutes=arrival),
            due=START + timedelta(minutes=arrival + 2 * STEPS * MEAN_STEP_MINUTES),
            steps=[{"function": function, "quantity": minutes} for function, minutes in steps],
        )
