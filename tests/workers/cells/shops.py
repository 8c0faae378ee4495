"""Small shops, and an oracle that tries every layout of one."""

import random
from datetime import UTC, datetime, timedelta
from itertools import combinations, product

from messages.job import Job, Step
from messages.shop import ShopProfile
from shopsim.jobs import compile_jobs
from shopsim.runs.figures import replicate
from shopsim.shop import compile_shop
from workers.cells.design import design_cells
from workers.cells.request.intake import new_request
from workers.cells.request.request import Options
from workers.cells.request.rules import cell_names, todays_cells

START = datetime(2026, 1, 5, 8, tzinfo=UTC)


def shop_of(machines, **fields):
    """`machines` is like {"A": ("print", "f g")}: a cell, and functions of a unit a minute."""
    return ShopProfile(
        id="shop",
        machines=[
            {"id": name, "cell": cell, "functions": {f: {"units_per_hour": 60} for f in fs.split()}}
            for name, (cell, fs) in machines.items()
        ],
        **fields,
    )


def job(number, route, minutes=10, arrives=0, allowed=None):
    arrival = START + timedelta(minutes=arrives)
    return Job(
        id=f"J{number}",
        arrival=arrival,
        due=None if allowed is None else arrival + timedelta(minutes=allowed),
        steps=[Step(function=function, quantity=minutes) for function in route.split()],
    )


def random_shop(seed, machines=6, functions=4, jobs=25, dues=True, **fields):
    chance, names = random.Random(seed), [f"f{k}" for k in range(functions)]
    able = [names[k % functions] + chance.choice(["", "", " f0"]) for k in range(machines)]
    cells = {f"M{k}": (chance.choice(["north", "south"]), able[k]) for k in range(machines)}
    routes = [" ".join(chance.sample(names, chance.randint(2, 4))) for _ in range(functions + 1)]
    gap = 45 / machines
    return shop_of(cells, move_minutes=4, **fields), [
        job(k, chance.choice(routes), chance.randint(4, 16), k * gap, 55 if dues else None)
        for k in range(jobs)
    ]


def random_options(seed, profile):
    """Rules of every kind. About half of these cannot be kept."""
    chance, ids = random.Random(seed), [machine.id for machine in profile.machines]
    fewest = chance.randint(1, 3)
    rules = {
        "cell_size": {chance.choice(["north", "annex"]): chance.randint(1, 4)},
        "fixed": chance.sample(ids, chance.randint(1, 3)),
        "together": [chance.sample(ids, 2) for _ in range(chance.randint(1, 2))],
        "apart": [chance.sample(ids, chance.randint(2, 3)) for _ in range(chance.randint(1, 2))],
        "max_moved": chance.randint(0, 3),
    }
    return Options.of(
        cells=(fewest, chance.randint(fewest, 3)),
        max_machines=chance.randint(2, 6),
        **{name: value for name, value in rules.items() if chance.random() < 0.45},
    )


def is_within(profile, options, cell_of):
    """`cell_of` gives each machine's id a cell's name."""
    today = dict(zip((m.id for m in profile.machines), todays_cells(profile), strict=True))
    cells = list(cell_of.values())
    moved = {machine for machine in today if cell_of[machine] != today[machine]}
    return (
        options.cells[0] <= len(set(cells)) <= options.cells[1]
        and all(cells.count(c) <= options.cell_size.get(c, options.max_machines) for c in cells)
        and not moved & set(options.fixed)
        and (options.max_moved is None or len(moved) <= options.max_moved)
        and all(len({cell_of[m] for m in group}) == 1 for group in options.together)
        and all(cell_of[a] != cell_of[b] for ids in options.apart for a, b in combinations(ids, 2))
    )


def layouts_within(profile, options):
    ids = [machine.id for machine in profile.machines]
    choices = product(cell_names(profile, options), repeat=len(ids))
    layouts = (dict(zip(ids, cells, strict=True)) for cells in choices)
    return [layout for layout in layouts if is_within(profile, options, layout)]


def true_front(profile, jobs, options):
    """(moves, delay) of each layout that no other beats."""
    shop, points = compile_shop(profile), set()
    arrays = compile_jobs(shop, jobs)
    cells = (list(layout.values()) for layout in layouts_within(profile, options))
    for layout in {tuple(map(names.index, names)) for names in cells}:
        figures = replicate(shop, arrays, cell=layout).means()
        points.add((figures.moves, figures.late if jobs[0].due else figures.turnaround_minutes))
    return sorted(p for p in points if not any(q != p and beats(q, p) for q in points))


def beats(one, other):
    return one[0] <= other[0] and one[1] <= other[1]


def front_of(result):
    return [(design.moves, design.delay(result.goal)) for design in result.designs]


def assert_valid(profile, options, design):
    placed = [machine for cell in design.cells for machine in cell]
    assert sorted(placed) == sorted(machine.id for machine in profile.machines)
    cell_of = {machine.id: machine.cell for machine in design.lay_out(profile).machines}
    assert is_within(profile, options, cell_of)


def design(profile, jobs, options=None, watch=None, **flags):
    return design_cells(new_request(profile, jobs, options or Options.of(**flags)), watch)
