"""A small busy shop that works otherwise than its profile says, and what it reports."""

from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np

from messages.job import Job
from messages.shop import ShopProfile
from messages.shop_events import JobArrived, JobCompleted, StepCompleted, StepStarted
from shopsim.calendars import to_minutes
from shopsim.enterprise import ShopPlayer
from workers.ledger.records.job import JobRecord
from workers.ledger.records.shop import LiveShop
from workers.turnaround.floor.history import History
from workers.turnaround.floor.rows import rows_of
from workers.turnaround.model.speeds import planned_shop

START = datetime(2026, 2, 2, tzinfo=UTC)
ROUTES = (("print", "bind", "pack"), ("print", "pack"), ("print", "bind"))
JOB_EVENTS = (JobArrived, JobCompleted)
STEP_EVENTS = (*JOB_EVENTS, StepCompleted)
ALL_EVENTS = (*STEP_EVENTS, StepStarted)
WEEKDAYS = [{"days": ["mon", "tue", "wed", "thu", "fri"], "start": "08:00", "end": "16:00"}]


def hours(count):
    return START + timedelta(hours=count)


def profile(paces=(1, 1, 1), **more):
    """Always open. At a pace of 1 each machine does a unit an hour; there are two printers."""
    rates = dict(zip(("print", "bind", "pack"), (1 / pace for pace in paces), strict=True))
    machines = [
        {"id": name, "functions": {function: {"units_per_hour": rates[function]}}}
        for name, function in (("p1", "print"), ("p2", "print"), ("b", "bind"), ("k", "pack"))
    ]
    return ShopProfile(**{"id": "shop", "machines": machines} | more)


def job(name, arrival=0, due=None, **units):
    steps = [{"function": function, "quantity": quantity} for function, quantity in units.items()]
    return Job(id=name, arrival=hours(arrival), due=due and hours(due), steps=steps)


def work(function, run_hours, **more):
    return {"function": function, "run_minutes": 60 * run_hours, **more}


def order(name, *steps, arrival=0, **more):
    return Job(id=name, arrival=hours(arrival), steps=steps, **more)


def demand(count, seed=0, *, first_hour=0, in_batch=8, name="J"):
    """A batch every 8 hours. With 8 jobs in each, the binder has work for 2 hours in 3."""
    random = np.random.default_rng(seed)
    jobs = []
    for k in range(count):
        arrival = first_hour + 8 * (k // in_batch)
        sizes = dict(
            zip(ROUTES[0], random.lognormal((-0.4, -0.2, -1.5), 0.6).round(2), strict=True)
        )
        units = {function: float(sizes[function]) for function in ROUTES[random.integers(3)]}
        jobs.append(job(f"{name}{k:04}", arrival, arrival + float(random.uniform(4, 48)), **units))
    return jobs


def played(truth, jobs, seed=0):
    """Every event of a shop that really works as `truth` says."""
    player = ShopPlayer(truth, START, seed, reports_starts=True)
    for each in jobs:
        player.add(each)
    player.advance(max(player.completions()))
    return player.events()


@cache
def usual_events(dispatch="fifo", count=480):
    """Binding takes 30 % longer than the profile says."""
    return played(profile((1, 1.3, 1), dispatch=dispatch, variability=0.15), demand(count))


@cache
def real_work_events(count, vendor_pace):
    """A job every 4 hours, with own hours that are 20 % short. Some wait for material, some are
    rush jobs, and two in five go to a plater, who strays by a fifth around its pace."""
    random, stated, real = np.random.default_rng(0), {}, []
    for k in range(count):
        printing, binding = random.lognormal((0.7, 0.4), 0.5).round(2).tolist()
        steps = [
            work("print", printing, setup_minutes=20),
            work("bind", binding, family=f"f{k % 3}"),
        ]
        place, lead_hours = random.integers(1, 6), float(random.choice([72, 120]))
        more = {"arrival": 4 * k, "priority": int(random.random() < 0.1), "due": hours(4 * k + 300)}
        if random.random() < 0.3:
            more["release"] = hours(4 * k + random.uniform(10, 150))
        versions = []
        for pace in (1, vendor_pace * random.lognormal(0, 0.2)):
            plating = [{"function": "plate", "lead_hours": lead_hours * pace}] * int(place <= 2)
            versions.append(order(f"J{k:04}", *steps[:place], *plating, *steps[place:], **more))
        stated[versions[0].id] = arrived(versions[0])
        real.append(versions[1])
    truth = profile(variability=0.15).model_dump()
    for machine in truth["machines"]:
        for how in machine["functions"].values():
            how["pace"] = 0.8
    events = played(ShopProfile(**truth), real)
    return [stated[e.subject] if isinstance(e, JobArrived) else e for e in events]


def records(events, kinds=JOB_EVENTS, until=None):
    found = {}
    for event in events:
        if isinstance(event, kinds) and (until is None or event.time <= until):
            fresh = JobRecord(id=event.subject, last_heard=event.time)
            found.setdefault(event.subject, fresh).apply(event)
    come = (record for record in found.values() if record.arrival)
    return sorted(come, key=lambda record: (record.arrival, record.id))


def history(events, kinds=JOB_EVENTS, shop=None):
    rows = [row for record in records(events, kinds) for row in rows_of(record)]
    return History.of(rows, planned_shop(shop or profile()))


def live(events, kinds=JOB_EVENTS, until=None, shop=None):
    known = records(events, kinds, until)
    return LiveShop(
        shop or profile(),
        open_jobs=tuple(record for record in known if record.is_open),
        recent_jobs=tuple(record for record in known if not record.is_open),
    )


def event(kind, subject, hour, **data):
    return kind.new(hours(hour), subject=subject, **({"data": data} if data else {}))


def arrived(job):
    return JobArrived.new(job.arrival, subject=job.id, data=job.as_data())


def minute(hour):
    return to_minutes(hours(hour))
