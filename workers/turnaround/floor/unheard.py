"""Carries a floor on from the shop's last news to now, for a shop whose reports trail its work."""

import numpy as np

from shopsim.arrays import ALL_JOBS, NO_LUCK, NONE
from shopsim.completions import step_clocks, work_ends
from shopsim.engine import run
from shopsim.jobs import JobQueue, idle_start
from shopsim.progress import FloorState, StepsSoFar, remaining_work
from shopsim.shop import Shop
from workers.turnaround.floor.history import History


def carried_on(
    shop: Shop, seen: History, floor: FloorState, since: float, now: float
) -> FloorState:
    """The floor at the clock minute `now`, if the shop has worked as usual `since` it stood so."""
    calendar, (queue, before) = shop.calendar, floor
    start, count = idle_start(shop, calendar.working(now), now), len(queue.steps.function)
    start = start._replace(last_function=before.last_function, last_family=before.last_family)
    if not count:
        return FloorState(queue, start)
    walk_ins = _unannounced(shop, seen, since, now)
    jobs = queue.join(walk_ins).compile(shop)
    ran = run(shop.arrays, jobs, before, NO_LUCK, ALL_JOBS)
    began, ended = (times[:count] for times in step_clocks(calendar, jobs, ran))
    machine = ran.machine[:count]
    began, ended = np.where(began < now, began, np.inf), np.where(ended <= now, ended, np.inf)
    progress = StepsSoFar(ended, machine, began, machine, queue.steps.quantity)
    later = remaining_work(queue, np.ones(len(queue.ready_clock), np.bool_), progress)

    freed = work_ends(calendar, ran)
    left = np.flatnonzero((freed <= start.now) & (ran.machine != NONE))
    left = left[np.argsort(freed[left], kind="stable")]
    function, family = start.last_function.copy(), start.last_family.copy()
    function[ran.machine[left]] = jobs.steps.function[left]
    family[ran.machine[left]] = jobs.steps.family[left]

    stays = np.diff(later.steps.first_step) == np.diff(queue.steps.first_step)
    waits = stays & (later.machine == NONE)
    later = later._replace(
        under_way=np.where(waits, queue.under_way, later.under_way),
        last_machine=np.where(stays, queue.last_machine, later.last_machine),
        started_clock=np.where(waits, queue.started_clock, later.started_clock),
    )
    return FloorState(later, start._replace(last_function=function, last_family=family))


def _unannounced(shop: Shop, seen: History, since: float, now: float) -> JobQueue:
    """Stand-ins for the walk-ins that a late shop has not told of yet, at their usual rate.

    They go first, so that the work that they add is left on the jobs that the floor does list.
    """
    calendar, arrival = shop.calendar, seen.jobs.arrival
    is_walk_in = seen.is_demand & ~seen.jobs.is_order & (arrival < now)
    past = np.flatnonzero(is_walk_in & (arrival >= seen.begins))
    first, told, moment = calendar.working(
        np.array([min(seen.begins, now), arrival[past].max(initial=since), now])
    )
    is_unknown = seen.news.is_late and told > first
    count = min(round(len(past) * (moment - told) / (told - first)), len(past)) if is_unknown else 0
    evenly = (np.arange(count) + 0.5) / max(count, 1)
    alike = seen.as_arrived(shop).take(past[(evenly * len(past)).astype(np.int64)])
    terms = alike.terms._replace(priority=np.full(count, seen.terms.priority.max() + 1))
    return JobQueue.arriving(alike.steps, terms, calendar.clock(told + evenly * (moment - told)))
