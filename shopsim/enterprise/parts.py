"""The parts and customers of the simulated machine shops. The figures are invented."""

from collections.abc import Collection
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from messages.job import Job, Step
from shopsim.enterprise.demand import working_days_after


class Operation(NamedTuple):
    """Work in the shop. A planner estimates each part's own times, around these medians."""

    minutes_per_piece: float
    setup_minutes: float | None  # None: the machine's own speed and setup apply
    cost_per_hour: float


class Vendor(NamedTuple):
    days: tuple[int, ...]  # the lead times that it quotes
    lot_charge: float
    per_piece: float


class Customer(NamedTuple):
    name: str
    share: float  # of the orders, relative to the other customers
    destination: str
    median_lot: int
    late_penalty_share: float = 0  # of the price


OPERATIONS = {
    "Saw": Operation(1.5, None, 45),
    "Turn": Operation(6, 75, 85),
    "Mill": Operation(9, 105, 95),
    "Grind": Operation(4, 45, 80),
    "Weld": Operation(12, 30, 70),
    "Deburr": Operation(1.5, None, 40),
    "Inspect": Operation(1, 30, 65),
}
VENDORS = {
    "HeatTreat": Vendor((3, 4, 5), 120, 1.5),
    "Anodize": Vendor((5, 7), 95, 1.2),
    "Plate": Vendor((7, 10), 150, 2.0),
    "PowderCoat": Vendor((4, 6), 85, 3.0),
}


class _Part(NamedTuple):
    name: str
    share: float
    materials: tuple[str, ...]
    route: str


_PARTS = (
    _Part("bushing", 3, ("bronze", "steel"), "Saw Turn Deburr Inspect"),
    _Part("shaft", 2, ("steel",), "Saw Turn Mill HeatTreat Grind Inspect"),
    _Part("fitting", 2, ("steel", "brass"), "Saw Turn Mill Deburr Plate Inspect"),
    _Part("bracket", 3, ("aluminium",), "Saw Mill Deburr Anodize Inspect"),
    _Part("housing", 2, ("aluminium", "stainless"), "Saw Mill Mill Deburr Inspect"),
    _Part("die block", 1, ("tool steel",), "Saw Mill HeatTreat Grind Inspect"),
    _Part("frame", 1, ("steel",), "Saw Weld Mill PowderCoat"),
)
_CUSTOMERS = (
    Customer("Harbor Pumps", 5, "east", 40),
    Customer("Prairie Implement", 4, "central", 60),
    Customer("Kestrel Aerospace", 3, "west", 15, late_penalty_share=0.1),
    Customer("Bayou Valve", 2, "south", 25),
    Customer("Summit Labs", 2, "west", 6),
    Customer("Northgate Mining", 1, "canada", 12),
)

_RUSH_SHARE = 0.08
_BOUGHT_IN_SHARE = 0.35  # of the other jobs: their material is not in stock
_MOST_TIMES_MEDIAN = 8
_PLANNED_HOURS_A_DAY = 6  # that the desk expects one job to be worked on


def draw_job(
    job_id: str,
    arrival: datetime,
    random: np.random.Generator,
    functions: Collection[str] = OPERATIONS,
) -> Job:
    """A job that needs only these functions and vendors, priced and dated as a desk would."""
    parts = [p for p in _PARTS if set(p.route.split()) <= {*functions, *VENDORS}]
    part = parts[_pick([p.share for p in parts], random)]
    customer = _CUSTOMERS[_pick([c.share for c in _CUSTOMERS], random)]
    material = part.materials[random.integers(len(part.materials))]
    lot = max(1, round(customer.median_lot * min(random.lognormal(0, 0.8), _MOST_TIMES_MEDIAN)))
    intricacy = random.lognormal(0, 0.45)
    steps = tuple(_step(f, lot, material, intricacy, random) for f in part.route.split())

    rush = random.random() < _RUSH_SHARE
    release = None
    if not rush and random.random() < _BOUGHT_IN_SHARE:
        release = working_days_after(arrival, int(random.integers(3, 13))).replace(hour=15)
    hours = sum(map(estimated_minutes, steps)) / 60
    spare_days = random.integers(1, 4) if rush else random.integers(4, 13)
    back = (release or arrival) + timedelta(hours=sum(step.lead_hours or 0 for step in steps))
    due = working_days_after(back, int(hours / _PLANNED_HOURS_A_DAY + 2 + spare_days))
    revenue = sum(map(_list_cost, steps)) * random.uniform(1.3, 1.7) * (1.3 if rush else 1) + 60
    return Job(
        id=job_id,
        arrival=arrival,
        due=due.replace(hour=22, minute=0, second=0),
        steps=steps,
        revenue=round(revenue, 2),
        release=release and release.replace(minute=0, second=0),
        priority=int(rush),
        late_penalty=round(customer.late_penalty_share * revenue, 2) or None,
        destination=customer.destination,
        attributes={"customer": customer.name, "description": f"{material} {part.name}"},
    )


def estimated_minutes(step: Step) -> float:
    """The planner's time for a step in the shop; 0 for a vendor's."""
    if step.function in VENDORS:
        return 0.0
    usual = step.quantity * OPERATIONS[step.function].minutes_per_piece
    return (step.run_minutes or usual) + (step.setup_minutes or 0)


def _pick(shares: list[float], random: np.random.Generator) -> int:
    return int(np.cumsum(shares).searchsorted(random.uniform(0, sum(shares))))


def _step(
    function: str, lot: int, material: str, intricacy: float, random: np.random.Generator
) -> Step:
    if vendor := VENDORS.get(function):
        days, cost = int(random.choice(vendor.days)), vendor.lot_charge + vendor.per_piece * lot
        return Step(function=function, quantity=lot, lead_hours=24 * days, cost=round(cost, 2))
    usual = OPERATIONS[function]
    if usual.setup_minutes is None:
        return Step(function=function, quantity=lot, family=material)
    run = lot * usual.minutes_per_piece * intricacy * random.lognormal(0, 0.3)
    setup = usual.setup_minutes * random.lognormal(0, 0.35)
    # Planners write tenths of an hour, and quarters for a setup.
    run, setup = 6 * max(1, round(run / 6)), 15 * max(1, round(setup / 15))
    return Step(function=function, quantity=lot, run_minutes=run, setup_minutes=setup)


def _list_cost(step: Step) -> float:
    if step.function in VENDORS:
        return step.cost or 0.0
    return estimated_minutes(step) / 60 * OPERATIONS[step.function].cost_per_hour
