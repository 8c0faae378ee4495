"""Speeds and setups that add up to the hours that the log shows."""

from typing import NamedTuple

import numpy as np

from messages import limits
from messages.shop import Capability
from shopmesh.studies.inference.work import ReportedWork, rows_of
from shopsim.arrays import Flags, Floats, Ints

_FEWEST_CHANGEOVERS = 4
_MOST_SETUP_SHARE = 0.9
_RARE_SHARE = 0.03
_BORROWED_STEPS = 2  # a machine's speed leans on its function's as if by so many more steps
_MOST_VARIABILITY = 2.0
_LONGEST_SETUP_MINUTES = 7 * 24 * 60


class InferredSpeeds(NamedTuple):
    capabilities: list[dict[str, Capability]]  # for each resource
    variability: float
    unmeasured: list[str]  # functions for which the log shows no time, or no units
    one_offs: list[tuple[str, str]]  # functions on resources, too rare for both to count


class _Visits(NamedTuple):
    """A row for each step on each resource that worked on it, by resource and then by start.

    Work with no units has no minutes here: they would make the few units of others look slow.
    """

    resource: Ints
    function: Ints
    minutes: Floats
    quantity: Floats
    changeover: Flags


def infer_speeds(work: ReportedWork, stations: list[int]) -> InferredSpeeds:
    if not len(work.step):
        return InferredSpeeds([{} for _ in work.resources], 0.0, [], [])
    visits, count = _visits(work, stations), len(work.functions)
    pairs, pair = np.unique(visits.resource * count + visits.function, return_inverse=True)
    resource, function = np.divmod(pairs, count)
    setups = np.array([_setup_minutes(visits, rows) for rows in rows_of(pair, len(pairs))])
    setup_minutes = setups[pair] * visits.changeover
    per_unit, unmeasured = _minutes_per_unit(visits, visits.minutes - setup_minutes, pair, function)
    steps = np.bincount(pair)
    one_off = _is_rare(steps, resource) & _is_rare(steps, function)

    capabilities: list[dict[str, Capability]] = [{} for _ in work.resources]
    for k in np.flatnonzero(~one_off):
        capabilities[resource[k]][work.functions[function[k]]] = Capability(
            units_per_hour=rounded(min(60 / per_unit[k], limits.QUANTITY)),
            setup_minutes=rounded(setups[k]),
        )
    return InferredSpeeds(
        capabilities,
        scatter(visits.function, visits.minutes, per_unit[pair] * visits.quantity + setup_minutes),
        [work.functions[k] for k in np.flatnonzero(unmeasured)],
        [
            (work.functions[function[k]], work.resources[resource[k]])
            for k in np.flatnonzero(one_off)
        ],
    )


def rounded(value: float) -> float:
    """Rounds to three digits, which is more than any log can tell."""
    return float(f"{value:.3g}")


def _visits(work: ReportedWork, stations: list[int]) -> _Visits:
    by_start = np.lexsort((work.start, work.resource))
    key = (work.step * len(work.resources) + work.resource)[by_start]
    _, first, visit = np.unique(key, return_index=True, return_inverse=True)
    order = np.argsort(first)
    resource, function = (
        column[by_start][first[order]] for column in (work.resource, work.function)
    )
    changeover = np.append(True, (function[1:] != function[:-1]) | (resource[1:] != resource[:-1]))
    return _Visits(
        resource,
        function,
        np.bincount(visit, (work.minutes * work.has_units)[by_start])[order].astype(np.float64),
        np.bincount(visit, work.quantity[by_start])[order].astype(np.float64),
        # The log does not say which of several stations did a step.
        changeover & (np.array(stations)[resource] == 1) & work.has_units[by_start][first[order]],
    )


def _minutes_per_unit(
    visits: _Visits, running: Floats, pair: Ints, function: Ints
) -> tuple[Floats, Flags]:
    """For each pair of resource and function; and for each function, whether it is a guess."""
    steps = np.bincount(visits.function)
    minutes = np.bincount(visits.function, running) / np.maximum(steps, 1)
    units = np.bincount(visits.function, visits.quantity) / np.maximum(steps, 1)
    guessed = ((minutes <= 0) | (units <= 0)) & (steps > 0)
    # The guess is a minute for a step, or a unit for it.
    minutes, units = (np.where(mean > 0, mean, 1.0)[function] for mean in (minutes, units))
    own_minutes = np.bincount(pair, running) + _BORROWED_STEPS * minutes
    own_units = np.bincount(pair, visits.quantity) + _BORROWED_STEPS * units
    return np.where(guessed[function], minutes / units, own_minutes / own_units), guessed


def _is_rare(steps: Ints, group: Ints) -> Flags:
    """Whether each count of steps is tiny beside the largest in its group."""
    most = np.zeros(group.max() + 1)
    np.maximum.at(most, group, steps)
    return steps < _RARE_SHARE * most[group]


def _setup_minutes(visits: _Visits, rows: Ints) -> float:
    """The extra time after a change of function, if it stands out from the noise."""
    minutes, quantity, changeover = (
        visits.minutes[rows],
        visits.quantity[rows],
        visits.changeover[rows],
    )
    if changeover.sum() < _FEWEST_CHANGEOVERS or not quantity.any():
        return 0.0
    size = quantity / quantity.mean()
    weight = 1 / (size + 0.5)  # long steps scatter more
    causes = np.column_stack([size, changeover]) * weight[:, None]
    fit, misfit, rank, _ = np.linalg.lstsq(causes, minutes * weight)
    if rank < 2:
        return 0.0
    error = np.sqrt(misfit[0] / (len(rows) - 2) * np.linalg.pinv(causes.T @ causes)[1, 1])
    if fit[1] <= 2 * error + 0.01:
        return 0.0
    most = _MOST_SETUP_SHARE * minutes.sum() / changeover.sum()
    return float(min(fit[1], most, _LONGEST_SETUP_MINUTES))


def scatter(function: Ints, minutes: Floats, expected: Floats) -> float:
    """How much step times scatter. Busy functions and long steps, which make queues, count most."""
    misfit = np.bincount(function, (minutes - expected) ** 2)
    size = np.bincount(function, expected**2)
    hours = np.bincount(function, minutes) * (size > 0)
    if not hours.any():
        return 0.0
    variability = np.average(np.sqrt(misfit / np.where(size > 0, size, 1)), weights=hours)
    return round(min(float(variability), _MOST_VARIABILITY), 2)
