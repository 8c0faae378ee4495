"""A shop's capacity as the rows of a knapsack: minutes of a pool of machines, up to a deadline.

A pool is a set of machines, or of operators. A step is charged to every pool that holds all who
can do it, so a machine with several functions is counted once. An order is charged to the rows
of its own deadline and of all later ones.
"""

from typing import NamedTuple

import numpy as np

from shopsim.arrays import EDD, INSTANT, NONE, Flags, Floats
from shopsim.timing import least_minutes, mean_minutes
from workers.routing.problem.shop_trials import ShopTrials
from workers.routing.tuning import TUNING


class Pools(NamedTuple):
    members: Flags  # [pool, machines and then operators]
    confined: Flags  # [pool, function]: nobody outside the pool can do it


class Capacity(NamedTuple):
    """Only the rows that the orders could overfill, the tightest first."""

    use: Floats  # [candidate order, row]
    minutes: Floats  # [row]
    in_time: Flags  # [candidate order]: whether it could meet its deadline in an empty shop


def likely_capacity(trials: ShopTrials, most_rows: int) -> Capacity:
    """A best guess: with setups, at each pool's mean speed, behind the backlog that goes first."""
    work = work_minutes(trials)
    held = np.arange(len(trials.rows)) < len(trials.held)
    from_when = trials.stakes.deadline if trials.learned.arrays.dispatch == EDD else -np.inf
    return _capacity(trials, work, np.where(held, from_when, np.inf), most_rows)


def utmost_capacity(trials: ShopTrials, most_rows: int) -> Capacity:
    """A relaxation: it admits every routing in which no job that is now on time is late."""
    work, deadline = work_minutes(trials, utmost=True), trials.stakes.deadline
    late_anyway = trials.late(np.zeros(len(trials.row_of), np.bool_))
    binding = (np.arange(len(trials.rows)) < len(trials.held)) & ~late_anyway
    return _capacity(trials, work, np.where(binding, deadline, np.inf), most_rows)


def work_minutes(trials: ShopTrials, *, utmost: bool = False) -> Floats:
    """[row, function]. `utmost` is the least that it can be: no setups, the quickest machine."""
    rows, jobs = trials.learned.arrays.capabilities, trials.jobs
    minutes = (least_minutes if utmost else mean_minutes)(rows, jobs.steps)
    if utmost:  # the step that a job is at may be all but done
        held = np.flatnonzero(trials.steps[: len(trials.held)])
        minutes[jobs.steps.first_step[held[jobs.ready[held] < trials.start.now]]] = 0
    function, known = jobs.steps.function, jobs.steps.function != NONE
    work = np.zeros((len(trials.rows), len(trials.learned.function_index)))
    np.add.at(work, (jobs.steps.job_of_step()[known], function[known]), minutes[known])
    return work


def pools_of(trials: ShopTrials) -> Pools:
    """Those who can do each function; each such set with all that overlap it; and everybody."""
    arrays = trials.learned.arrays
    functions, machines = len(trials.learned.function_index), len(arrays.cell)
    able = np.zeros((functions, machines + len(arrays.skilled)), np.bool_)
    able[arrays.capabilities.function, arrays.capabilities.machine] = True
    kinds = [able]
    if len(arrays.skilled):
        kinds.append(np.hstack([np.zeros((functions, machines), np.bool_), arrays.skilled.T]))
    found = []
    for kind in kinds:
        own = np.unique(kind, axis=0)
        members = np.unique(
            np.vstack([own, _meet(_meet(own, own), own.T), own.any(axis=0)]), axis=0
        )
        found.append(Pools(members, ~_meet(~members, kind)))
    return Pools(*map(np.vstack, zip(*found, strict=True)))


def _meet(one: Flags, other: Flags) -> Flags:
    """Whether each row of one shares a member with each row of the other."""
    return one.astype(np.float32) @ other.T.astype(np.float32) > 0


def _capacity(trials: ShopTrials, work: Floats, backlog_from: Floats, most_rows: int) -> Capacity:
    """A held job's work counts against each deadline from its `backlog_from` on."""
    deadline, order_work = trials.stakes.deadline[trials.order_rows], work[trials.order_rows]
    in_time = trials.start.now + order_work.sum(axis=1) <= deadline + INSTANT
    horizons = np.unique(deadline[in_time & np.isfinite(deadline)])
    if len(horizons) > (most := TUNING.most_deadlines):
        horizons = np.quantile(horizons, np.arange(1, most + 1) / most, method="higher")
    pools = pools_of(trials)
    confined = pools.confined.T.astype(np.float64)
    counts = in_time & (deadline <= horizons[:, None])  # [horizon, order]
    backlog = (backlog_from <= horizons[:, None]) @ work @ confined
    minutes = np.maximum(_available(trials, horizons) @ pools.members.T - backlog, 0.0) + INSTANT
    overload = (counts @ order_work @ confined) / minutes
    tightest = np.argsort(-overload, axis=None, kind="stable")[
        : min(most_rows, (overload > 1).sum())
    ]
    horizon, pool = np.unravel_index(tightest, overload.shape)
    use = (order_work @ confined[:, pool]) * counts[horizon].T
    return Capacity(use, minutes[horizon, pool], in_time)


def _available(trials: ShopTrials, horizons: Floats) -> Floats:
    """[horizon, machine or operator]: working minutes from now, less downtime and time off."""
    stops, now = trials.learned.arrays.stops, trials.start.now
    begin = np.full(len(stops.first), now)
    begin[: len(trials.start.free_at)] = np.maximum(trials.start.free_at, now)
    minutes = np.maximum(horizons[:, None] - begin, 0.0)
    for who in np.flatnonzero(stops.after_last > stops.first):
        own = slice(stops.first[who], stops.after_last[who])
        low = stops.end[own].searchsorted(begin[who])
        high = stops.begin[own].searchsorted(horizons.max(initial=now))
        lost = np.minimum(stops.end[own][low:high], horizons[:, None]) - np.maximum(
            stops.begin[own][low:high], begin[who]
        )
        minutes[:, who] -= np.maximum(lost, 0.0).sum(axis=1)
    return np.asarray(minutes)
