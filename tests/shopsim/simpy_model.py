"""The rules of docs/simulator.md in SimPy, sharing no code with the simulator.

It works in clock time, and looks at the calendar tick by tick.
"""

import math
from dataclasses import dataclass
from datetime import timedelta
from functools import cache

import simpy

from tests.shopsim.shops import TICK, at, minutes

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


@cache
def covers(start, end, minute):
    """The date on which these hours began, if the minute lies in them. For a shop in UTC."""
    time = at(minute)
    clock = f"{time:%H:%M}"
    if end < start and clock < end:
        return time.date() - timedelta(1)
    return time.date() if start <= clock and (clock < end or end < start) else None


def on_shift(shifts, days_off, minute):
    hours = [(s.days, s.start, s.end) for s in shifts] or [(None, "00:00", "24:00")]
    for days, start, end in hours:
        day = covers(start, end, minute)
        if day and day not in days_off and (days is None or DAYS[day.weekday()] in days):
            return True
    return False


def can_work(profile, minute, machine=None, operator=None):
    holidays, special = set(profile.holidays), {day.date for day in profile.special_days}
    is_open = on_shift(profile.shifts, holidays | special, minute) or any(
        covers(day.start, day.end, minute) == day.date for day in profile.special_days
    )
    rosters = [who.shifts for who in (machine, operator) if who and who.shifts]
    return (
        is_open
        and not (machine and any(d.start <= at(minute) < d.end for d in machine.downtime))
        and all(on_shift(shifts, holidays - special, minute) for shifts in rosters)
    )


def uses_machine(step):
    return not step.lead_hours or bool(step.run_minutes or step.setup_minutes)


def is_able(machine, step):
    how = machine.functions.get(step.function)
    return bool(how and (how.units_per_hour or step.run_minutes is not None or step.lead_hours))


def work_minutes(machine, step, last_step):
    how = machine.functions[step.function]
    if step.run_minutes is not None or step.lead_hours:
        running = (step.run_minutes or 0) / how.pace
    else:
        running = 60 * step.quantity / how.units_per_hour
    if step.setup_minutes is not None:
        return running + step.setup_minutes
    is_set = last_step and (last_step.function, last_step.family) == (step.function, step.family)
    return running + how.makeready_minutes + (0 if is_set else how.setup_minutes)


@dataclass
class Request:
    number: int
    priority: int
    due: float
    step: object
    since: float
    machines: list  # those of its own cell, or all that are able
    granted: simpy.Event


class Model:
    def __init__(self, profile, jobs):
        self.profile, self.left = profile, len(jobs)
        self.env = simpy.Environment()
        self.waiting, self.held, self.last_step = [], set(), {}
        self.done, self.moves = {}, 0
        for number, job in enumerate(jobs):
            self.env.process(self.flow(number, job))
        self.env.run(self.env.process(self.foreman()))

    def work(self, minutes_left, machine=None, operator=None):
        while minutes_left > 0:
            minutes_left -= TICK * can_work(self.profile, self.env.now, machine, operator)
            yield self.env.timeout(TICK)

    def flow(self, number, job):
        yield self.env.timeout(minutes(max(job.arrival, job.release or job.arrival)))
        machine = None
        for place, step in enumerate(job.steps):
            if uses_machine(step):
                if place and step.function in self.profile.waits:
                    yield from self.work(self.profile.waits[step.function].minutes)
                machine = yield from self.on_machine(number, job, step, machine)
            if step.lead_hours:
                yield self.env.timeout(60 * step.lead_hours)
        self.done[job.id] = self.env.now
        self.left -= 1

    def on_machine(self, number, job, step, last_machine):
        able = [m for m in self.profile.machines if is_able(m, step)]
        near = [m for m in able if last_machine and m.cell == last_machine.cell]
        if last_machine and not near:
            yield from self.move()
        due, now = minutes(job.due) if job.due else math.inf, self.env.now
        request = Request(number, job.priority, due, step, now, near or able, self.env.event())
        self.waiting.append(request)
        machine, operator, work = yield request.granted
        if machine not in request.machines:
            yield from self.move()
        yield from self.work(work, machine, operator)
        self.held -= {machine.id, operator and operator.id}
        return machine

    def move(self):
        self.moves += 1
        yield from self.work(self.profile.move_minutes)

    def foreman(self):
        while self.left:
            while self.env.peek() == self.env.now:
                yield self.env.timeout(0)
            for fetching in [False, True][: 1 + self.profile.leave_busy_cell]:
                while offers := list(self.offers(fetching)):
                    self.grant(*min(offers, key=lambda offer: offer[0])[1:])
            yield self.env.timeout(TICK)

    def offers(self, fetching):
        for place, machine in enumerate(self.profile.machines):
            if not self.waiting or machine.id in self.held:
                continue
            for request in self.waiting if can_work(self.profile, self.env.now, machine) else ():
                if not is_able(machine, request.step):
                    continue
                if not (fetching or machine in request.machines):
                    continue
                work = work_minutes(machine, request.step, self.last_step.get(machine.id))
                rule = {"fifo": 0, "edd": request.due, "spt": work}[self.profile.dispatch]
                rank = (-request.priority, rule, request.since, request.number)
                if not self.profile.operators:
                    yield (place, rank), request, machine, None, work
                elif operator := self.free_operator(request.step.function):
                    yield (rank, place), request, machine, operator, work

    def free_operator(self, function):
        for operator in self.profile.operators:
            is_free = operator.id not in self.held and function in operator.functions
            if is_free and can_work(self.profile, self.env.now, operator=operator):
                return operator
        return None

    def grant(self, request, machine, operator, work):
        self.waiting.remove(request)
        self.held |= {machine.id, operator and operator.id}
        self.last_step[machine.id] = request.step
        request.granted.succeed((machine, operator, work))
