"""Equips a simulated shop for its customers."""

import numpy as np

from messages.errors import InputError
from messages.shop import Capability, Machine
from shopsim.enterprise.catalog import RATINGS, Catalog
from shopsim.enterprise.demand import minutes_per_job


def machine_counts(catalog: Catalog, machines: int) -> list[int]:
    """One of each kind, and each further machine to the kind that is then the busiest."""
    if machines < len(catalog.kinds):
        raise InputError(f"a simulated shop needs {len(catalog.kinds)} machines or more")
    work, counts = np.array(minutes_per_job(catalog)), np.ones(len(catalog.kinds), np.int64)
    for _ in range(machines - len(counts)):
        counts[np.argmax(work / counts)] += 1
    return [int(count) for count in counts]


def jobs_per_minute(catalog: Catalog, counts: list[int]) -> float:
    """The rate of arrivals that fills the busiest kind of machine."""
    return min(n / work for n, work in zip(counts, minutes_per_job(catalog), strict=True) if n)


def draw_machines(
    catalog: Catalog, counts: list[int], random: np.random.Generator, cost_factor: float = 1
) -> tuple[Machine, ...]:
    """Each has its own speed, and stands in the department of its kind."""
    machines = []
    for kind, count in zip(catalog.kinds, counts, strict=True):
        for number in range(1, count + 1):
            speed = random.uniform(0.85, 1.15)
            functions = {
                function: Capability(
                    units_per_hour=round(RATINGS[function].units_per_hour * speed, 1),
                    setup_minutes=RATINGS[function].setup_minutes,
                )
                for function in kind.functions
            }
            cost = round(kind.cost_per_hour * cost_factor, 2)
            machines.append(
                Machine(
                    id=f"{kind.name}{number}",
                    cell=kind.department,
                    cost_per_hour=cost,
                    functions=functions,
                )
            )
    return tuple(machines)
