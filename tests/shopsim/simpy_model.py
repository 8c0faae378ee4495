"""The rules of docs/simulator.md in SimPy, sharing no code with the simulator.

It works in clock time, and looks at the calendar tick by tick.
"""

import math
from dataclasses import dataclass
from datetime import timedelta

import simpy

from tests.shopsim.shops import TICK, at, minutes


def on_shift(profile, shifts, minute):
    """For a shop in UTC."""
    time = at(minute)
    hours = [(s.days, s.start, s.end) for s in shifts] or [(None, "00:00", "24:00")]
    for days, start, end in hours:
        clock, day = f"{time:%H:%M}", time.date()
        if end < start and clock < end:
            day -= timedelta(1)
        elif not (start <= clock and (clock < end or end < start)):
            continue
        if day not in profile.holidays and (days is None or f"{day:%a}".lower() in days):
            return True
    return False


def can_work(profile, minute, machine=None, operator=None):
    return (
        on_shift(profile, profile.shifts, minute)
        and not (machine and any(d.start <= at(minute) < d.end for d in machine.downtime))
        and (not (operator and operator.shifts) or on_shift(profile, operator.shifts, minute))
    )


@dataclass
class Request:
    number: int
    due: float
    step: object
    since: float
    machines: list  # those of its own cell, or all that are able
    granted: simpy.Event


class Model:
    def __init__(self, profile, jobs):
        self.profile, self.left = profile, len(jobs)
        self.env = simpy.Environment()
        self.waiting, self.held, self.last_function = [], set(), {}
        self.done, self.moves = {}, 0
        for number, job in enumerate(jobs):
            self.env.process(self.flow(number, job))
        self.env.run(self.env.process(self.foreman()))

    def work(self, minutes_left, machine=None, operator=None):
        while minutes_left > 0:
            minutes_left -= TICK * can_work(self.profile, self.env.now, machine, operator)
            yield self.env.timeout(TICK)

    def flow(self, number, job):
        yield self.env.timeout(minutes(job.arrival))
        due, machine = minutes(job.due) if job.due else math.inf, None
        for step in job.steps:
            able = [m for m in self.profile.machines if step.function in m.functions]
            near = [m for m in able if machine and m.cell == machine.cell]
            if machine and step.function in self.profile.waits:
                yield from self.work(self.profile.waits[step.function].minutes)
            if machine and not near:
                yield from self.move()
            request = Request(number, due, step, self.env.now, near or able, self.env.event())
            self.waiting.append(request)
            machine, operator, work = yield request.granted
            if machine not in request.machines:
                yield from self.move()
            yield from self.work(work, machine, operator)
            self.held -= {machine.id, operator and operator.id}
        self.done[job.id] = self.env.now
        self.left -= 1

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
                how = machine.functions.get(request.step.function)
                if not how or not (fetching or machine in request.machines):
                    continue
                work = 60 * request.step.quantity / how.units_per_hour
                work += how.setup_minutes * (
                    self.last_function.get(machine.id) != request.step.function
                )
                rule = {"fifo": 0, "edd": request.due, "spt": work}[self.profile.dispatch]
                rank = (rule, request.since, request.number)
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
        self.last_function[machine.id] = request.step.function
        request.granted.succeed((machine, operator, work))
