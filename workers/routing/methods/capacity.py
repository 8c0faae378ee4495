"""A shop's capacity as the rows of a knapsack: minutes of a pool of machines, in a window of time.

A pool is a set of machines, or of operators. A step is charged to every pool that holds all who
can do it, so a machine with several functions is counted once. It is charged to every window
that holds all the time in which it can be done: from its release or its return from a vendor, up
to its deadline less the lead times still to come.
"""

from typing import Literal, NamedTuple

import numpy as np

from shopsim.arrays import EDD, INSTANT, Flags, Floats, Ints, Stops
from shopsim.calendars import merge_spans
from shopsim.timing import least_minutes, mean_minutes
from workers.routing.methods.workload import Work, work_of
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
    work, priority = likely_work(trials), trials.jobs.terms.priority
    rank = priority[work.row] - np.median(priority[trials.order_rows])
    goes_first = (rank > 0) if trials.learned.arrays.dispatch == EDD else (rank >= 0)
    counts_from = np.where(goes_first, -np.inf, work.end)
    counts_from[work.row >= len(trials.held)] = np.inf
    return _capacity(trials, work, counts_from, most_rows)


def utmost_capacity(trials: ShopTrials, most_rows: int) -> Capacity:
    """A relaxation: it admits every routing in which no job that is now on time is late."""
    jobs = trials.jobs
    minutes = least_minutes(trials.learned.arrays.capabilities, jobs.steps)
    # The step that a job is at may be all but done.
    held = np.flatnonzero(trials.steps[: len(trials.held)])
    minutes[jobs.steps.first_step[held[jobs.ready[held] < trials.start.now]]] = 0
    work = work_of(trials, minutes)
    late_anyway = trials.late(np.zeros(len(trials.row_of), np.bool_))
    binding = (work.row < len(trials.held)) & ~late_anyway[work.row]
    return _capacity(trials, work, np.where(binding, work.end, np.inf), most_rows)


def likely_work(trials: ShopTrials) -> Work:
    """In minutes, with setups, at each function's mean speed."""
    return work_of(trials, mean_minutes(trials.learned.arrays.capabilities, trials.jobs.steps))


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


def _capacity(trials: ShopTrials, work: Work, backlog_from: Floats, most_rows: int) -> Capacity:
    """A held job's step counts against each window that ends at its `backlog_from` or later."""
    now, pools = trials.start.now, pools_of(trials)
    in_time = _in_time(trials, work)
    is_offered = np.zeros(len(trials.rows), np.bool_)
    is_offered[trials.order_rows] = in_time
    offered = is_offered[work.row]
    opens, closes = _windows(now, work.begin[offered], work.end[offered])
    available = np.maximum(_available(trials, closes) - _available(trials, opens), 0.0)

    functions = len(trials.learned.function_index)
    wanted, backlog = np.zeros((2, len(opens), functions))
    for k, (since, until) in enumerate(zip(opens, closes, strict=True)):
        inside = work.amount * (work.begin >= since)
        wanted[k] = np.bincount(work.function, inside * offered * (work.end <= until), functions)
        # Work that comes back late in the window takes no more of it than is left.
        taken = np.where(work.begin > now, np.clip(until - work.begin, 0, inside), inside)
        backlog[k] = np.bincount(work.function, taken * (backlog_from <= until), functions)
    confined = pools.confined.T.astype(np.float64)
    minutes = np.maximum(available @ pools.members.T - backlog @ confined, 0.0) + INSTANT
    overload = (wanted @ confined) / minutes
    tightest = np.argsort(-overload, axis=None, kind="stable")[
        : min(most_rows, (overload > 1).sum())
    ]
    windows, chosen = np.unravel_index(tightest, overload.shape)
    use = np.zeros((len(trials.rows), len(tightest)))
    for k, (window, pool) in enumerate(zip(windows, chosen, strict=True)):
        inside = offered & (work.begin >= opens[window]) & (work.end <= closes[window])
        charged = work.amount * inside * confined[work.function, pool]
        use[:, k] = np.bincount(work.row, charged, len(use))
    return Capacity(use[trials.order_rows], minutes[windows, chosen], in_time)


def _in_time(trials: ShopTrials, work: Work) -> Flags:
    """By candidate order: whether each step fits its window, and all of them the whole span."""
    rows, deadline = len(trials.rows), trials.stakes.deadline
    begin = np.full(rows, np.inf)
    np.minimum.at(begin, work.row, work.begin)
    begin[np.isinf(begin)] = trials.start.now
    fits = begin + np.bincount(work.row, work.amount, rows) <= deadline + INSTANT
    fits[work.row[work.begin + work.amount > work.end + INSTANT]] = False
    return np.asarray(fits[trials.order_rows])


def _windows(now: float, begins: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """From now, and from a few of the later `begins`, up to a few of the `ends`."""
    later = _a_few(begins[begins > now], TUNING.most_later_starts, "lower")
    horizons = _a_few(ends[np.isfinite(ends)], TUNING.most_deadlines, "higher")
    opens, closes = np.meshgrid(np.append(now, later), horizons, indexing="ij")
    return opens[opens <= closes], closes[opens <= closes]


def _a_few(times: Floats, most: int, towards: Literal["lower", "higher"]) -> Floats:
    """The different times, or `most` that are evenly spread and include the one at that end."""
    times = np.unique(times)
    if len(times) <= most:
        return times
    shares = (np.arange(most) + (towards == "higher")) / most
    return np.asarray(np.quantile(times, shares, method=towards))


def _available(trials: ShopTrials, horizons: Floats) -> Floats:
    """[horizon, machine or operator]: working minutes from now, less downtime and time off."""
    stops, now = trials.learned.arrays.stops, trials.start.now
    machines = len(trials.start.free_at)
    count, last = len(stops.first) - machines, horizons.max(initial=now)
    begin = np.full(count, now)
    begin[:machines] = np.maximum(trials.start.free_at, now)
    minutes = np.maximum(horizons[:, None] - begin, 0.0)
    # A machine has two lists of stops, which may overlap: its downtime, and its time off shift.
    lists = np.flatnonzero(stops.after_last > stops.first)
    for who in np.unique(lists % count):
        rows = np.concatenate(
            [_stops_between(stops, own, begin[who], last) for own in lists[lists % count == who]]
        )
        leaves, returns = merge_spans(stops.begin[rows], stops.end[rows])
        lost = np.minimum(returns, horizons[:, None]) - np.maximum(leaves, begin[who])
        minutes[:, who] -= np.maximum(lost, 0.0).sum(axis=1)
    return np.asarray(minutes)


def _stops_between(stops: Stops, which: int, since: float, until: float) -> Ints:
    first, after_last = stops.first[which], stops.after_last[which]
    low = stops.end[first:after_last].searchsorted(since)
    return np.arange(first + low, first + stops.begin[first:after_last].searchsorted(until))
