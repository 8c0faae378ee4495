"""Seeded draws of chance, for replications and for common random numbers."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shopsim.arrays import Floats, JobArrays, Luck
from shopsim.shop import Shop

_DRAWS_IN_BLOCK = 16_000  # enough to make Python's overhead small, few enough to stay in the cache


class LuckBlock(NamedTuple):
    """The `Luck` of consecutive replications: a row for each, and the first one's seed."""

    pace: Floats
    wait: Floats
    breakdown_seed: int


def lucks(
    shop: Shop, jobs: JobArrays, seed: int, *, variability: float | None = None
) -> Iterator[Luck]:
    """One draw for each replication, without end. `variability` replaces the profile's."""
    for pace, wait, breakdown_seed in luck_blocks(shop, jobs, seed, 1, variability):
        yield Luck(pace[0], wait[0], breakdown_seed)


def luck_blocks(
    shop: Shop, jobs: JobArrays, seed: int, most_rows: int, variability: float | None = None
) -> Iterator[LuckBlock]:
    """A replication meets the same luck however the blocks are cut."""
    paces, waits, breakdowns = np.random.default_rng(seed).spawn(3)
    pace_spread = spread_of(shop.profile.variability if variability is None else variability)
    wait_spread = spread_of(np.append(shop.wait_variability, 0.0)[jobs.steps.function])
    pace_varies, wait_varies = bool(pace_spread), bool(wait_spread.any())
    steps = len(jobs.steps.function)
    rows = max(1, min(most_rows, _DRAWS_IN_BLOCK // (steps + 1)))
    constant = np.empty((rows, 0))
    breakdown_seed = int(breakdowns.integers(2**62))
    while True:
        yield LuckBlock(
            factors(paces.standard_normal((rows, steps)), pace_spread) if pace_varies else constant,
            factors(waits.standard_normal((rows, steps)), wait_spread) if wait_varies else constant,
            breakdown_seed,
        )
        breakdown_seed += rows


def spread_of(variability: float | Floats) -> Floats:
    """The sigma of the lognormal distribution that has this coefficient of variation."""
    return np.asarray(np.sqrt(np.log1p(np.square(variability))))


def factors(normal: Floats, spread: Floats) -> Floats:
    """Lognormal factors with a mean of 1, from standard normal draws."""
    return np.exp((normal - spread / 2) * spread)
