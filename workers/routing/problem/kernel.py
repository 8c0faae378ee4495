"""Simulates one shop with several sets of orders, and prices the lateness of each."""

from typing import NamedTuple

import numpy as np

from shopsim.arrays import INSTANT, NONE, Flags, Floats, Ints, JobArrays, Luck, ShopArrays, Start
from shopsim.compiling import inlined, kernel
from shopsim.engine import run


class Stakes(NamedTuple):
    """What rides on each job's completion. Times are working minutes."""

    deadline: Floats
    latest: Floats  # [job, k]: the latest simulated completion that has `chances[k]`
    chances: Floats
    least_chance: Floats
    if_late: Floats  # money
    waits_from: Floats
    per_minute_waited: Floats  # money
    trust: Floats  # how far "on time in the simulation" counts as certain, from 0 to 1
    declined_loss: float  # `Tuning` describes these two
    haste: float


class Futures(NamedTuple):
    """The samples of walk-ins, each of which is simulated with every set of orders."""

    number: int
    only_in: Ints  # for each job, the one future in which it comes; NONE: it comes in all


class Trials(NamedTuple):
    """Each array is [trial, job], and 0 for a job that is left out."""

    done: Floats
    chance: Floats
    loss: Floats  # expected, from being late
    waiting: Floats  # the cost of waiting


@inlined
def _chance(stakes: Stakes, job: int, done: float) -> float:
    if stakes.deadline[job] == np.inf:
        return 1.0
    before, before_chance = np.inf, 0.0
    for k in range(len(stakes.chances)):
        latest = stakes.latest[job, k] + INSTANT
        if done > latest:
            if k == 0:
                return 0.0
            share = (before - done) / (before - latest)
            return float(before_chance + share * (stakes.chances[k] - before_chance))
        before, before_chance = latest, stakes.chances[k]
    return 1.0


@inlined
def _price(stakes: Stakes, trials: Trials, trial: int, job: int, now: float) -> None:
    done, chance = trials.done[trial, job], trials.chance[trial, job]
    on_time = done <= stakes.deadline[job] + INSTANT
    late = 1 - stakes.trust[job] * on_time - (1 - stakes.trust[job]) * chance
    if chance < stakes.least_chance[job] - 1e-9:
        late = stakes.declined_loss
    trials.loss[trial, job] = late * stakes.if_late[job]
    waited = max(0.0, done - stakes.waits_from[job]) + stakes.haste * (done - now)
    trials.waiting[trial, job] = waited * stakes.per_minute_waited[job]


@kernel
def run_trials(
    shop: ShopArrays,
    jobs: JobArrays,
    start: Start,
    futures: Futures,
    stakes: Stakes,
    included: Flags,
    toggles: Ints,
) -> Trials:
    """A trial for each row of `toggles`: the jobs to add to `included`, or to take out of it.

    Each is the mean over the futures. NONE pads a row of `toggles`.
    """
    shape = (len(toggles), len(included))
    trials = Trials(np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros(shape))
    wanted, present = np.empty_like(included), np.empty_like(included)
    no_luck = Luck(np.empty(0), np.empty(0), NONE)
    for trial in range(len(toggles)):
        for job in range(len(wanted)):
            wanted[job] = included[job]
        for job in toggles[trial]:
            if job != NONE:
                wanted[job] = not wanted[job]
        for future in range(futures.number):
            for job in range(len(wanted)):
                present[job] = wanted[job] and futures.only_in[job] in (NONE, future)
            done = run(shop, jobs, start, no_luck, present).done
            for job in range(len(present)):
                if present[job]:
                    weight = 1 / futures.number if futures.only_in[job] == NONE else 1.0
                    trials.done[trial, job] += weight * done[job]
                    trials.chance[trial, job] += weight * _chance(stakes, job, done[job])
        for job in range(len(wanted)):
            if wanted[job]:
                _price(stakes, trials, trial, job, start.now)
    return trials
