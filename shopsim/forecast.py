"""The bare forecast from a `Floor` that the caller describes.

It shares `shopsim.progress` with the running system, whose floors come from the shops' events.
"""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from messages.job import Job
from messages.shop import ShopProfile
from shopsim.arrays import ALL_JOBS, NO_LUCK, NONE
from shopsim.calendars import to_minutes, to_time
from shopsim.completions import done_clocks
from shopsim.engine import run
from shopsim.floor import Floor
from shopsim.jobs import JobQueue, idle_start
from shopsim.progress import FloorState, StepsSoFar, back_at, remaining_work, with_steps_in_hand
from shopsim.shop import Shop, compile_shop
from shopsim.steps import family_number


def forecast(
    shop: Shop | ShopProfile, floor: Floor, new_jobs: Sequence[Job] = ()
) -> dict[str, datetime]:
    """Completion times by job id, at the profile's speeds, with no breakdown and no other arrival.

    Raises `InputError` for a new job that the shop cannot do. Nothing on the floor is refused.
    """
    if isinstance(shop, ShopProfile):
        shop = compile_shop(shop)
    shop.require_able(new_jobs)
    state = with_steps_in_hand(shop, _floor_state(shop, floor))
    queue, start = state.with_outages(back_at(shop, floor.down))
    jobs = queue.join(JobQueue.of(shop, new_jobs, to_minutes(floor.now))).compile(shop)
    done = done_clocks(shop.calendar, run(shop.arrays, jobs, start, NO_LUCK, ALL_JOBS))
    ids = [*(open_job.job.id for open_job in floor.jobs), *(job.id for job in new_jobs)]
    return dict(zip(ids, map(to_time, done.tolist()), strict=True))


def _floor_state(shop: Shop, floor: Floor) -> FloorState:
    machines, now = shop.machine_index, to_minutes(floor.now)
    start = idle_start(shop, shop.calendar.working(now), now)
    says_starts = any(held.machine for held in floor.jobs)
    for k, machine in enumerate(shop.profile.machines):
        last_function = floor.last_function.get(machine.id, "")
        start.last_function[k] = shop.function_index.get(last_function, NONE)
        start.last_family[k] = family_number(floor.last_family.get(machine.id))
        finishes = [floor.last_finish[f] for f in machine.functions if f in floor.last_finish]
        if finishes and not says_starts:
            start.free_at[k] = shop.calendar.working_at(min(max(finishes), floor.now))

    ready = np.array([to_minutes(held.ready_since) for held in floor.jobs])
    arrived = JobQueue.of(shop, [held.job for held in floor.jobs])._replace(ready_clock=ready)
    steps = []
    for held, ready_clock in zip(floor.jobs, ready, strict=True):
        last, at = (machines.get(name or "", NONE) for name in (held.last_machine, held.machine))
        asked = held.job.at_shop(shop.profile.id).steps
        for step, left, done in zip(asked, held.remaining, held.done, strict=True):
            has_started = held.machine or (held.started and not step.needs_machine)
            started = to_minutes(held.started or floor.now) if has_started else np.inf
            if left < step.quantity and not done:  # the rest counts from now, with no setup
                started = now
                if at != NONE and step.needs_machine:
                    start.last_family[at] = family_number(step.family)
                    start.last_function[at] = shop.function_index.get(step.function, NONE)
            steps.append((ready_clock if done else np.inf, last, started, at, left))
    columns = zip(np.reshape(steps, (-1, 5)).T, (float, int, float, int, float), strict=True)
    progress = StepsSoFar._make(column.astype(kind) for column, kind in columns)
    queue = remaining_work(arrived, np.ones(len(ready), np.bool_), progress)
    pauses = [to_minutes(j.paused_until) if j.paused_until else -np.inf for j in floor.jobs]
    return FloorState(queue.held_until(np.array(pauses)), start)
