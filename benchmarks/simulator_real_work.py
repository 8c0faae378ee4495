"""The plain shop with every field of real work in use, and a lean SimPy model of the same."""

import math
import random
from bisect import bisect_left, bisect_right, insort
from datetime import timedelta
from itertools import accumulate

import simpy

from benchmarks import simulator_instances as plain
from messages import Job, ShopProfile

DAY = 24 * 60
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri")
OPEN, OVERTIME, SHORT_SHIFT = (6, 22), (9, 13), (6, 14)  # hours; overtime is the first Saturday's
_DAYS_MODELLED = 120


def _hours(span):
    return {"start": f"{span[0]:02}:00", "end": f"{span[1]:02}:00"}


def real_profile(variability=plain.VARIABILITY):
    """Each function's first machine has it all. Of the others, some lack a speed or a shift."""
    machines = []
    for k in range(plain.MACHINES):
        how = {"setup_minutes": 8, "makeready_minutes": 2, "pace": 1 + k % 3 / 4}
        is_spare = k >= plain.FUNCTIONS
        if not (is_spare and k % 4 == 0):
            how["units_per_hour"] = 60
        shifts = [{"days": WEEKDAYS, **_hours(SHORT_SHIFT)}] if is_spare and k % 4 == 1 else []
        functions = {f"F{k % plain.FUNCTIONS}": how}
        machines.append({"id": f"M{k}", "functions": functions, "shifts": shifts})
    return ShopProfile(
        id="real",
        variability=variability,
        shifts=[{"days": WEEKDAYS, **_hours(OPEN)}],
        special_days=[{"date": (plain.START + timedelta(5)).date(), **_hours(OVERTIME)}],
        machines=machines,
    )


def real_jobs(count, load, seed):
    """They come from the first Friday's opening on, so that they meet a weekend."""
    draw, jobs = random.Random(seed), []
    for number, (arrival, route) in enumerate(plain.plain_jobs(count, load, seed)):
        steps = []
        for function, minutes in route:
            step = {"function": function, "family": draw.choice("abc"), "cost": 1}
            step["run_minutes" if draw.random() < 0.5 else "quantity"] = minutes
            if draw.random() < 0.3:
                step["setup_minutes"] = 5
            if "run_minutes" in step and draw.random() < 0.2:
                step["lead_hours"] = draw.uniform(1, 4)
            if draw.random() < 0.1:
                step = {"function": "plate", "lead_hours": draw.uniform(12, 72)}
            steps.append(step)
        arrives = plain.START + timedelta(4, hours=OPEN[0], minutes=arrival + draw.random())
        release = arrives + timedelta(hours=draw.uniform(1, 48)) if draw.random() < 0.3 else None
        priority = int(draw.random() < 0.1)
        jobs.append(
            Job(id=f"J{number}", arrival=arrives, release=release, priority=priority, steps=steps)
        )
    return jobs


class Peer:
    """SimPy's time is the shop's working time, so that nights cost it nothing either."""

    def __init__(self, profile, jobs):
        self.profile, self.sigma = profile, math.sqrt(math.log1p(profile.variability**2))
        days = [
            (d, OVERTIME if d == 5 else OPEN) for d in range(_DAYS_MODELLED) if d % 7 < 5 or d == 5
        ]
        self.opens, self.closes = ([d * DAY + 60 * span[k] for d, span in days] for k in (0, 1))
        lengths = (b - a for a, b in zip(self.opens, self.closes, strict=True))
        self.worked = list(accumulate(lengths, initial=0))
        self.short_shifts = [
            [self.working(d * DAY + 60 * hour) for hour in SHORT_SHIFT] for d, _ in days if d != 5
        ]
        self.jobs = [
            (_clock(job.arrival), _clock(job.release or job.arrival), -job.priority, job.steps)
            for job in jobs
        ]

    def working(self, clock):
        span = bisect_right(self.opens, clock) - 1
        return self.worked[span] + min(clock, self.closes[span]) - self.opens[span]

    def clock(self, working):
        span = max(0, bisect_left(self.worked, working) - 1)
        return self.opens[span] + working - self.worked[span]

    def replicate(self, seed):
        """Returns the mean turnaround in minutes."""
        self.env, self.draw = simpy.Environment(), random.Random(seed).lognormvariate
        self.stations, self.turnarounds = {}, []
        for machine in self.profile.machines:
            ((function, how),) = machine.functions.items()
            station = self.stations.setdefault(function, _Station())
            station.machines.append(own := _Machine(how, bool(machine.shifts)))
            if machine.shifts:
                self.env.process(self._roster(station, own))
        for number, job in enumerate(self.jobs):
            self.env.process(self._flow(number, *job))
        self.env.run()
        return sum(self.turnarounds) / len(self.turnarounds)

    def _roster(self, station, machine):
        for begin, end in self.short_shifts:
            yield self.env.timeout(begin - self.env.now)
            machine.on_shift = True
            yield self.env.timeout(0)  # jobs that came overnight join the queue first
            station.dispatch()
            yield self.env.timeout(end - self.env.now)
            machine.on_shift = False
            if len(self.turnarounds) == len(self.jobs):
                return

    def _flow(self, number, arrival, clock, rank, steps):
        env = self.env
        yield env.timeout(self.working(clock))
        for step in steps:
            if station := self.stations.get(step.function):
                turn = env.event()
                insort(station.waiting, (rank, clock, number, step, turn))
                if clock > self.clock(env.now) + 1e-6:  # wait for all that came in closed hours
                    yield env.timeout(0)
                station.dispatch()
                machine = yield turn
                minutes = machine.minutes(step) * self.draw(-(self.sigma**2) / 2, self.sigma)
                yield env.timeout(self._stretched(minutes) if machine.has_shifts else minutes)
                machine.is_free, clock = True, self.clock(env.now)
                station.dispatch()
            if step.lead_hours:
                clock += 60 * step.lead_hours
                yield env.timeout(max(0, self.working(clock) - env.now))
        self.turnarounds.append(clock - arrival)

    def _stretched(self, minutes):
        now = self.env.now
        for begin, end in self.short_shifts:
            start = max(begin, now)
            if start + minutes <= end:
                return start + minutes - now
            minutes -= max(0, end - start)
        raise ValueError("the step ends after the days that are modelled")


class _Machine:
    def __init__(self, how, has_shifts):
        self.how, self.has_shifts, self.on_shift = how, has_shifts, not has_shifts
        self.is_free, self.family = True, None

    def minutes(self, step):
        how, last_family, self.family = self.how, self.family, step.family
        setup = step.setup_minutes
        if setup is None:
            setup = how.makeready_minutes + how.setup_minutes * (last_family != step.family)
        if step.run_minutes is not None:
            return setup + step.run_minutes / how.pace
        return setup + 60 * step.quantity / how.units_per_hour


class _Station:
    def __init__(self):
        self.machines, self.waiting = [], []

    def dispatch(self):
        for machine in self.machines:
            if machine.is_free and machine.on_shift:
                for place, (*_, step, turn) in enumerate(self.waiting):
                    if machine.how.units_per_hour or step.run_minutes is not None:
                        del self.waiting[place]
                        machine.is_free = False
                        turn.succeed(machine)
                        break


def _clock(time):
    return (time - plain.START).total_seconds() / 60
