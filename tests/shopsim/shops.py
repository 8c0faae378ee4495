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


def job(name, *steps, arrival=0, due=None, release=None, **more):
    """A step is (function, quantity), or a quantity or other fields of `work`.

    Times are minutes from MONDAY.
    """
    return Job(
        id=name,
        arrival=arrival if isinstance(arrival, datetime) else at(arrival),
        due=None if due is None else at(due),
        release=None if release is None else at(release),
        steps=[_step(step) for step in steps],
        **more,
    )


def _step(step):
    if isinstance(step, tuple):
        return {"function": step[0], "quantity": step[1]}
    return {"function": "work", **(step if isinstance(step, dict) else {"quantity": step})}


class Row(NamedTuple):
    job: str
    step: int
    machine: str | None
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


def random_real_case(seed):
    """`random_case`, with own times, families, vendors, releases, priorities and more shifts."""
    profile, jobs = random_case(seed)
    draw, fields = random.Random(-seed), profile.model_dump()
    rosters = [[], [], [shift("10:00", "14:00")], [shift("11:00", "03:00", DAYS[:3])]]
    for own in fields["machines"]:
        own["shifts"] = draw.choice(rosters)
        for how in own["functions"].values():
            how.update(makeready_minutes=TICK * draw.randint(0, 1), pace=draw.choice([0.5, 1, 2]))
            if draw.random() < 0.3:
                del how["units_per_hour"]
    fields["special_days"] = [
        {"date": at(1440 * day).date(), "start": start, "end": end}
        for day, start, end in draw.sample(
            [
                (0, "13:00", "02:00"),
                (1, "07:00", "11:30"),
                (1, "13:00", "18:00"),
                (5, "09:00", "13:00"),
            ],
            draw.randint(0, 3),
        )
    ]
    profile = ShopProfile(**fields)
    with_speed = {
        f for m in profile.machines for f, how in m.functions.items() if how.units_per_hour
    }
    return profile, [
        job(
            plain.id,
            *[more for step in plain.steps for more in _random_real_steps(draw, step, with_speed)],
            arrival=plain.arrival,
            due=plain.due and minutes(plain.due),
            release=draw.choice([None, None, TICK * draw.randint(0, 90)]),
            priority=draw.choice([0, 0, 0, 1, -2]),
        )
        for plain in jobs
    ]


def _random_real_steps(draw, plain, with_speed):
    step = plain.model_dump() | {"family": draw.choice([None, "red", "blue"])}
    if plain.function not in with_speed or draw.random() < 0.4:
        step["run_minutes"] = 2 * TICK * draw.randint(1, 2)
    if draw.random() < 0.3:
        step["setup_minutes"] = TICK * draw.randint(0, 2)
    if draw.random() < 0.2:
        step["lead_hours"] = draw.randint(1, 60) / 2
    yield step
    while draw.random() < 0.2:
        yield {"function": "plate", "lead_hours": draw.randint(1, 60) / 2}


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
