"""Shops whose moves do not depend on timing, and CP-SAT's answer for them."""

import math
import random
from collections import Counter
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from ortools.sat.python import cp_model

from messages.job import Job, Step
from messages.shop import Capability, Machine, ShopProfile

_MACHINES = 30
_START = datetime(2026, 1, 5, tzinfo=UTC)


def thirty_machines(seed: int) -> tuple[ShopProfile, list[Job]]:
    """One function each. The seed sets the number of jobs, and how well they keep to families."""
    chance = random.Random(seed)
    count, strays = (100, 200, 600)[seed % 3], chance.choice([0.2, 0.5, 1.0])
    functions = [f"F{k}" for k in range(_MACHINES)]
    machines = tuple(
        Machine(id=f"M-{f}", functions={f: Capability(units_per_hour=60)}) for f in functions
    )
    shuffled = chance.sample(functions, _MACHINES)
    jobs = []
    for number in range(count):
        family = shuffled[chance.randrange(5) :: 5]
        route = [
            chance.choice(functions if chance.random() < strays else family)
            for _ in range(chance.randint(3, 7))
        ]
        arrival = _START + timedelta(minutes=5 * number)
        steps = tuple(Step(function=f, quantity=chance.randint(5, 35)) for f in route)
        due = arrival + timedelta(minutes=60 * len(route))
        jobs.append(Job(id=f"J{number}", arrival=arrival, due=due, steps=steps))
    return ShopProfile(id="thirty", move_minutes=10, machines=machines), jobs


def cp_sat_moves(jobs: list[Job], cells: int, max_machines: int, seconds: float) -> tuple[int, int]:
    """The fewest moves that it finds with eight workers, and its lower bound."""
    pairs = (frozenset(s.function for s in pair) for job in jobs for pair in pairwise(job.steps))
    weights = Counter(pair for pair in pairs if len(pair) == 2)
    functions = [f"F{k}" for k in range(_MACHINES)]
    model = cp_model.CpModel()
    stands = {f: [model.new_bool_var(f"{f} {c}") for c in range(cells)] for f in functions}
    for k, function in enumerate(functions):
        model.add_exactly_one(stands[function][: k + 1])  # cells have no order
        model.add_exactly_one(stands[function])
    for cell in range(cells):
        model.add_linear_constraint(sum(stands[f][cell] for f in functions), 1, max_machines)
    moves = []
    for pair, weight in weights.items():
        one, other = sorted(pair)
        parted = model.new_bool_var(f"{one} {other}")
        for here, there in zip(stands[one], stands[other], strict=True):
            model.add_bool_or([parted, ~here, there])
            model.add_bool_or([parted, here, ~there])
        moves.append(weight * parted)
    model.minimize(sum(moves))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 8
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        raise RuntimeError("CP-SAT found no layout")
    return round(solver.objective_value), math.ceil(solver.best_objective_bound)
