"""Seeded draws of chance, for replications and for common random numbers."""

from collections.abc import Iterator

import numpy as np

from shopsim.arrays import NO_LUCK, Floats, JobArrays, Luck
from shopsim.shop import Shop


def lucks(
    shop: Shop, jobs: JobArrays, seed: int, *, variability: float | None = None
) -> Iterator[Luck]:
    """One draw for each replication, without end. `variability` replaces the profile's."""
    paces, waits, breakdowns = np.random.default_rng(seed).spawn(3)
    pace_spread = spread_of(shop.profile.variability if variability is None else variability)
    wait_spread = spread_of(np.append(shop.wait_variability, 0.0)[jobs.function])
    pace_varies, wait_varies = bool(pace_spread), bool(wait_spread.any())
    steps = len(jobs.function)
    breakdown_seed = int(breakdowns.integers(2**62))
    while True:
        yield Luck(
            factors(paces.standard_normal(steps), pace_spread) if pace_varies else NO_LUCK.pace,
            factors(waits.standard_normal(steps), wait_spread) if wait_varies else NO_LUCK.wait,
            breakdown_seed,
        )
        breakdown_seed += 1


def spread_of(variability: float | Floats) -> Floats:
    """The sigma of the lognormal distribution that has this coefficient of variation."""
    return np.asarray(np.sqrt(np.log1p(np.square(variability))))


def factors(normal: Floats, spread: Floats) -> Floats:
    """Lognormal factors with a mean of 1, from standard normal draws."""
    return np.exp((normal - spread / 2) * spread)
