"""Small shops and jobs for tests. A machine does one unit a minute unless a test says otherwise."""

import random
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from messages import Job, ShopProfile
from shopsim.calendars import DAYS
from shopsim.runs.simulation import simulate

MONDAY = datetime(2026, 2, 2, tzinfo=UTC)
TICK = 30  # every time in a random shop is a multiple of so many minutes


def at(minutes):
    return MONDAY + timedelta(minutes=minutes)


def minutes(time):
    return (time - MONDAY).total_seconds() / 60


def shift(start, end, days=DAYS):
    return {"days": days, "start": start, "end": end}


def machine(name, functions="work", *, speed=60, setup=0, **more):
    how = {"units_per_hour": speed, "setup_minutes": setup}
    return {"id": name, "functions": dict.fromkeys(functions.split(), how), **more}


def shop(*machines, **more):
    return ShopProfile(id="test", machines=machines or [machine("M")], **more)


def job(name, *steps, arrival=0, due=None):
    """A step is (function, quantity), or a quantity of `work`. Times are minutes from MONDAY."""
    pairs = [step if isinstance(step, tuple) else ("work", step) for step in steps]
    return Job(
        id=name,
        arrival=arrival if isinstance(arrival, datetime) else at(arrival),
        due=None if due is None else at(due),
        steps=[{"function": function, "quantity": quantity} for function, quantity in pairs],
    )


class Row(NamedTuple):
    job: str
    step: int
    machine: str
    operator: str | None
    start: float
    end: float


def trace(profile, jobs, seed=0):
    rows = simulate(profile, jobs, seed=seed).trace()
    return [Row(*row[:4], minutes(row.start), minutes(row.end)) for row in rows]


def ends(profile, jobs):
    """The minute at which each job is done, by id."""
    return {row.job: row.end for row in trace(profile, jobs)}


def random_case(seed):
    """A crowded shop with many ties, and any of the features that do not draw on chance."""
    draw = random.Random(seed)
    functions = [f"f{k}" for k in range(draw.randint(1, 4))]
    machines = [_random_machine(draw, f"M{k}", functions) for k in range(draw.randint(1, 6))]
    functions = sorted({function for m in machines for function in m["functions"]})
    shifts = draw.choice(
        [
            [],
            [shift("08:00", "16:00", DAYS[:5])],
            [shift("22:00", "12:00"), shift("10:00", "15:30")],
        ]
    )
    profile = shop(
        *machines,
        shifts=shifts,
        holidays=draw.choice([[], [at(1440).date()]]),
        operators=_random_operators(draw, functions) if draw.random() < 0.5 else [],
        dispatch=draw.choice(["fifo", "edd", "spt"]),
        move_minutes=TICK * draw.randint(0, 2),
        leave_busy_cell=draw.random() < 0.3,
        waits={f: {"minutes": TICK * draw.randint(1, 3)} for f in functions if draw.random() < 0.2},
    )
    jobs = [
        job(
            f"J{k}",
            *[
                (draw.choice(functions), TICK * draw.randint(1, 4))
                for _ in range(draw.randint(1, 4))
            ],
            arrival=TICK * draw.randint(0, 40),
            due=draw.choice([None, 600, 1500, 3000]),
        )
        for k in range(draw.randint(1, 14))
    ]
    return profile, jobs


def _random_machine(draw, name, functions):
    stops = [TICK * draw.randint(0, 60) for _ in range(draw.choice([0, 0, 1, 2]))]
    return {
        "id": name,
        "cell": draw.choice(["a", "b", None]),
        "functions": {
            f: {"units_per_hour": draw.choice([30, 60]), "setup_minutes": TICK * draw.randint(0, 1)}
            for f in draw.sample(functions, draw.randint(1, min(2, len(functions))))
        },
        "downtime": [{"start": at(t), "end": at(t + TICK * draw.randint(1, 8))} for t in stops],
    }


def _random_operators(draw, functions):
    rosters = [[], [], [shift("06:00", "12:00")], [shift("11:00", "23:00", DAYS[:4])]]
    skills = [
        draw.sample(functions, draw.randint(1, len(functions))) for _ in range(draw.randint(0, 3))
    ]
    return [
        {"id": f"op{k}", "functions": known, "shifts": draw.choice(rosters)}
        for k, known in enumerate([*skills, functions])
    ]
