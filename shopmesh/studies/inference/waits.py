"""Measures the time that jobs lie between steps when no queue explains it."""

from typing import NamedTuple

import numpy as np

from messages.shop import Wait
from shopmesh.studies.inference.crowding import crowd
from shopmesh.studies.inference.speeds import rounded
from shopmesh.studies.inference.work import ReportedWork, after_lead, reach_before, rows_of
from shopsim.arrays import Floats, Ints
from shopsim.calendars import merge_spans

_FEWEST_STEPS = 5  # a function with fewer takes the mean wait of all
_NEGLIGIBLE_SHARE = 0.1  # of a step's mean work
_CHANGEOVER_SHARE = 0.25  # of a report's mean length; a shorter gap between two is no idle time
_MOST_VARIABILITY = 10.0
_LONGEST_MINUTES = 500_000.0


class Waits(NamedTuple):
    by_function: dict[str, Wait]
    share: float  # of the jobs' working time in the shop


def infer_waits(
    work: ReportedWork, arrival: Floats, stations: list[int], skills: list[list[int]]
) -> Waits:
    """The wait before each function. `arrival` is by job; `skills` is empty with no operators.

    A step adds so much to its job's time in the shop. Take away the work on its units, and the
    time in which its resource or its operators were all taken: the rest is the wait. Steps that
    overlap make it negative, and so shorten the mean.
    """
    _, row, step = np.unique(work.step, return_index=True, return_inverse=True)
    job, function = work.job[row], work.function[row]
    start, end = np.full(len(row), np.inf), np.full(len(row), -np.inf)
    np.minimum.at(start, step, work.start)
    np.maximum.at(end, step, work.end)
    ready = np.maximum(reach_before(job, np.arange(len(row), dtype=float), end), arrival[job])
    ready = after_lead(work.calendar, ready, work.lead_before[row])
    added, worked = np.maximum(end - ready, 0), np.bincount(step, work.minutes * work.has_units)
    queued = _queued_minutes(work, row, ready, np.maximum(start, ready), stations, skills)
    unexplained = added - worked - queued

    # A profile has no wait before a job's first step, so that one counts with the second.
    follows = np.append(False, job[1:] == job[:-1])
    seconds = np.flatnonzero(follows[1:] & ~follows[:-1]) + 1
    unexplained[seconds] += unexplained[seconds - 1]

    waits, total = {}, 0.0
    for name, own in zip(work.functions, rows_of(function, len(work.functions)), strict=True):
        own = own[follows[own]]
        sample = unexplained[own] if len(own) >= _FEWEST_STEPS else unexplained[follows]
        if len(own) and sample.mean() > max(1.0, _NEGLIGIBLE_SHARE * worked[own].mean()):
            waits[name] = Wait(
                minutes=rounded(min(sample.mean(), _LONGEST_MINUTES)),
                variability=round(min(sample.std() / sample.mean(), _MOST_VARIABILITY), 1),
            )
            total += sample.mean() * len(own)
    return Waits(waits, min(1.0, total / added.sum()) if total else 0.0)


def _queued_minutes(
    work: ReportedWork,
    row: Ints,
    ready: Floats,
    start: Floats,
    stations: list[int],
    skills: list[list[int]],
) -> Floats:
    """For each step, by its first `row`: how long it could not start, for want of room or hands.

    Only the last unbroken stretch counts: a job that was in the queue would have taken any gap.
    """
    full = [
        crowd(work, rows).spans_with(count)
        for rows, count in zip(rows_of(work.resource, len(stations)), stations, strict=True)
    ]
    unstaffed = [(np.empty(0), np.empty(0))] * len(work.functions)
    for function in range(len(work.functions) if skills else 0):
        able = [worker for worker, known in enumerate(skills) if function in known]
        rows = np.flatnonzero(np.isin(work.worker, able))
        unstaffed[function] = crowd(work, rows).spans_with(len(able))

    queued, count, minutes = np.zeros(len(row)), len(work.functions), work.minutes
    pairs, pair = np.unique(work.resource[row] * count + work.function[row], return_inverse=True)
    for key, steps in zip(pairs.tolist(), rows_of(pair, len(pairs)), strict=True):
        begin, end = map(np.append, full[key // count], unstaffed[key % count])
        slack = _CHANGEOVER_SHARE * minutes[row[steps]].mean()
        begin, end = merge_spans(begin, end + slack)
        if len(begin):
            stretch = np.maximum(begin.searchsorted(start[steps]) - 1, 0)
            since = np.maximum(ready[steps], begin[stretch])
            until = np.minimum(start[steps], end[stretch] - slack)
            queued[steps] = np.maximum(until - since, 0) * (end[stretch] >= start[steps])
    return queued
