"""Problems for the benchmarks of `assign`: generated batches, and the OR-Library sets."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from workers.routing.knapsack.batch import KnapsackBatch

FAMILIES = ("units", "margin", "hours")


class Known(NamedTuple):
    name: str
    batch: KnapsackBatch
    best: float  # as a profit: costs are negative


class Result(NamedTuple):
    profit: float  # -inf if nothing was found
    optimal: bool
    seconds: float
    bound: float = np.inf


def generate(
    family: str, jobs: int, shops: int, functions: int, tightness: float, seed: int
) -> KnapsackBatch:
    """Jobs of 3 to 6 functions and log-normal sizes. Capacity is `tightness` times the demand.

    units: a job needs the same units at every shop, and earns half of its processing cost there.
    margin: the same, but each job's profit at each shop is off by up to 40 %.
    hours: shops differ in speed, and a job earns its price less the cost of its machine time.
    """
    random = np.random.default_rng([seed, jobs, FAMILIES.index(family)])
    rank = random.random((jobs, functions)).argsort(axis=1)
    needed = rank < random.integers(3, 7, (jobs, 1))
    size = random.lognormal(4, 1, (jobs, 1)) * random.lognormal(0, 0.5, needed.shape)
    units = np.ceil(size) * needed
    use = np.repeat(units[:, None], shops, axis=1)
    rate = random.uniform(0.5, 2, functions) * random.uniform(0.7, 1.3, (shops, functions))
    if family == "hours":
        use = np.ceil(use * random.uniform(0.6, 1.4, (shops, functions)))
    cost = (use * rate).sum(axis=2)
    if family == "hours":
        profit = cost.mean(axis=1, keepdims=True) * random.uniform(1.2, 2, (jobs, 1)) - cost
    else:
        profit = cost / 2 * (random.uniform(0.6, 1.4, cost.shape) if family == "margin" else 1)
    share = random.uniform(0.5, 1.5, (shops, functions))
    capacity = np.floor(tightness * units.sum(axis=0) * share / share.sum(axis=0))
    return KnapsackBatch(profit.round(2), use, capacity, np.zeros(jobs, np.bool_))


def read_gap(folder: Path) -> Iterator[Known]:
    """Generalised assignment: one resource a shop, and every job required."""
    for line in _read_table(folder / "best.csv"):
        numbers = np.array((folder / f"{line['instance']}.txt").read_text().split(), float)
        shops, jobs = int(numbers[0]), int(numbers[1])
        value, use = numbers[2 : 2 + 2 * shops * jobs].reshape(2, shops, jobs)
        sign = 1 if line["sense"] == "max" else -1
        batch = KnapsackBatch(
            sign * value.T, use.T[:, :, None], numbers[-shops:, None], np.ones(jobs, bool)
        )
        yield Known(line["instance"], batch, sign * float(line["value"]))


def read_knapsacks(folder: Path, name: str) -> Iterator[Known]:
    """Multi-dimensional knapsacks: one shop."""
    numbers = np.array((folder / f"{name}.txt").read_text().split(), float)[1:]
    for line in _read_table(folder / "best.csv"):
        if line["instance"].startswith(f"{name}-"):
            jobs, resources = int(numbers[0]), int(numbers[1])
            ends = np.cumsum([3, jobs, jobs * resources, resources])
            _, profit, use, capacity, numbers = np.split(numbers, ends)
            use = use.reshape(resources, jobs).T
            batch = KnapsackBatch(
                profit[:, None], use[:, None], capacity[None], np.zeros(jobs, bool)
            )
            yield Known(line["instance"], batch, float(line["value"]))


def _read_table(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()))
