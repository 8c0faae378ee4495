"""The bound against brute force, on small random cases that use every field."""

from datetime import timedelta
from itertools import product

import numpy as np
import pytest

from messages.job import Job
from messages.shop import ShopProfile
from shopsim.calendars import DAYS
from shopsim.floor import Floor, OpenJob
from shopsim.forecast import forecast
from shopsim.shop import compile_shop
from tests.workers.routing.small import NOW, enterprise, hours, shops_of

ORDERS = 5
SEEDS = range(40)


def maybe(random, chance, value, otherwise=None):
    return value if random.random() < chance else otherwise


def random_shop(name, random):
    def machine(number):
        functions = {
            function: {
                "units_per_hour": maybe(random, 0.8, random.uniform(0.8, 1.5)),
                "pace": random.uniform(0.7, 1.5),
                "setup_minutes": maybe(random, 0.5, 30, 0),
                "makeready_minutes": maybe(random, 0.5, 15, 0),
            }
            for function in ["cut", "print", "cut print"][maybe(random, 0.3, 2, number)].split()
        }
        shifts = maybe(random, 0.25, [{"days": DAYS, "start": "09:00", "end": "15:00"}], [])
        return {"id": f"m{number}", "cost_per_hour": 8, "functions": functions, "shifts": shifts}

    freight = {"hours": random.uniform(0, 2), "cost": random.uniform(0, 9)}
    return ShopProfile(
        id=name,
        dispatch=str(random.choice(["fifo", "edd", "spt"])),
        shifts=maybe(random, 0.5, [{"days": DAYS, "start": "06:00", "end": "22:00"}], []),
        special_days=maybe(
            random, 0.2, [{"date": NOW.date(), "start": "08:00", "end": "17:00"}], []
        ),
        machines=[machine(0), machine(1)],
        destinations=maybe(random, 0.5, {str(random.choice(["north", "*"])): freight}, {}),
        accepting=name == "a" or random.random() < 0.9,
    )


def random_steps(random):
    def step():
        if random.random() < 0.25:
            return {"function": "plate", "lead_hours": random.uniform(1, 8), "cost": 5}
        return {
            "function": str(random.choice(["cut", "print"])),
            "quantity": random.uniform(1, 5),
            "run_minutes": maybe(random, 0.6, random.uniform(60, 300)),
            "setup_minutes": maybe(random, 0.3, random.uniform(0, 60)),
            "lead_hours": maybe(random, 0.15, random.uniform(1, 4)),
            "family": maybe(random, 0.5, str(random.choice(["red", "blue"]))),
        }

    return [step() for _ in range(random.integers(1, 4))]


def random_job(name, random):
    release = maybe(random, 0.4, random.uniform(0, 10), 0)
    return Job(
        id=name,
        arrival=NOW,
        steps=random_steps(random),
        steps_by_shop=maybe(random, 0.3, {"b": random_steps(random)}),
        release=hours(release) if release else None,
        due=hours(release + random.uniform(6, 18)),
        revenue=random.uniform(100, 250),
        priority=maybe(random, 0.2, 1, 0),
        late_penalty=maybe(random, 0.2, 50),
        destination=maybe(random, 0.5, str(random.choice(["north", "south"]))),
    )


def profit_if_on_time(shop, held, orders):
    """None if an order cannot be made, or is late, or makes a held job late."""
    ways = [shop.profile.shipping(order.destination) for order in orders]
    if orders and (None in ways or not shop.profile.accepting):
        return None
    if any(map(shop.missing_function, orders)):
        return None
    floor = Floor(NOW, tuple(map(OpenJob.untouched, held)))
    before, done = forecast(shop, floor), forecast(shop, floor, orders)
    if any(before[one.id] <= one.due < done[one.id] for one in held):
        return None
    pairs = list(zip(orders, ways, strict=True))
    if any(done[order.id] + timedelta(hours=way.hours) > order.due for order, way in pairs):
        return None
    return sum(order.revenue - shop.cost(order) - way.cost for order, way in pairs)


def test_no_routing_on_time_earns_more_than_the_bound():
    subsets = list(product([False, True], repeat=ORDERS))
    shares, binding = [], 0
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        shops = [compile_shop(random_shop(name, random)) for name in "ab"]
        orders = [random_job(f"J{k}", random) for k in range(ORDERS)]
        mesh, tables = enterprise(*(shop.profile for shop in shops)), []
        for shop in shops:
            own = random_job("held", random).at_shop(shop.profile.id)
            held = [] if shop.missing_function(own) else [own]
            for one in held:
                mesh.arrive(shop.profile.id, one)
            chosen = ([o for o, is_in in zip(orders, s, strict=True) if is_in] for s in subsets)
            profits = (profit_if_on_time(shop, held, some) for some in chosen)
            tables.append({s: p for s, p in zip(subsets, profits, strict=True) if p is not None})
        best = max(
            first + second
            for (one, first), (other, second) in product(*(table.items() for table in tables))
            if not any(map(min, one, other))
        )
        plan = mesh.plan(*orders)
        assert plan.bound >= best - 1e-6, seed
        placed = shops_of(plan.decisions)
        earned = sum(plan.decisions[name].profit for name in placed if placed[name])
        if plan.optimal:
            assert earned >= best - 1e-6, seed
        shares.append(min(1, earned / best) if best else 1)
        binding += plan.bound == pytest.approx(best)
    assert np.mean(shares) > 0.9
    assert binding >= len(SEEDS) / 5
