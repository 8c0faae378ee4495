"""Learns how fast a shop really works, and in which order it takes its jobs."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from messages.shop import DispatchRule, ShopProfile
from shopsim.arrays import DISPATCH_RULES, NONE, Floats, Ints
from shopsim.shop import Shop, compile_shop, scale_times
from workers.turnaround.floor.history import History
from workers.turnaround.floor.replay import Past

_LONG_JOBS, _SHORT_JOBS = 3_000, 300
# The shop has changed if its overall pace or one function's has moved by so much, and the latest
# jobs' own paces fit them so much better. Older jobs then no longer tell its speeds.
CHANGE_OF_PACE, _CHANGE_OF_ONE, _CHANGE_GAIN = 0.1, 0.18, 0.8
_RULES: tuple[DispatchRule, ...] = ("fifo", "edd", "spt")
_ROUNDS = 3
_REFITS = 5
# How hard each function is pulled towards the overall pace, as a share of its own steps.
_PULLS = (0.25, 0.03, 0.0)
_PACE_GAIN = 0.95
_PRIOR_STEPS = 4  # a function stays near the overall pace until more than so many tell against it
_MOST_FUNCTIONS = 60  # the busiest; the others have the overall pace
_LONGEST_STRIDE = 0.3
_RULE_GAIN = 0.93  # another rule must fit so much better than the profile's
_PACES = np.geomspace(1 / 8, 8, 25)
_FINER = np.geomspace(0.88, 1 / 0.88, 11)
_SLOWEST = 50.0


def planned_shop(profile: ShopProfile) -> Shop:
    """The profile compiled, once for each process."""
    return _compiled(profile.model_dump_json())


@lru_cache(maxsize=256)
def _compiled(text: str) -> Shop:
    return compile_shop(ShopProfile.model_validate_json(text))


class Speeds(BaseModel):
    """A pace of 1.2: steps take a fifth longer than the profile says."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    dispatch: DispatchRule
    pace: float = Field(1, gt=0)
    paces: dict[str, float] = Field({}, description="By function; the others have `pace`.")

    def apply(self, planned: Shop) -> Shop:
        """The shop as it really runs. Its profile, rates and costs stay the planned ones."""
        arrays = scale_times(planned.arrays, self.by_function(planned))
        return replace(planned, arrays=arrays._replace(dispatch=DISPATCH_RULES[self.dispatch]))

    def is_near(self, other: Self, planned: Shop, within: float = 0.02) -> bool:
        ratios = self.by_function(planned) / other.by_function(planned)
        return self.dispatch == other.dispatch and bool((np.abs(ratios - 1) < within).all())

    def by_function(self, shop: Shop) -> Floats:
        return np.array([self.paces.get(name, self.pace) for name in shop.function_index])


def learn_speeds(profile: ShopProfile, history: History, now: float) -> tuple[Speeds, float]:
    """The speeds, and the clock minute from which the shop has worked at them."""
    planned = planned_shop(profile)
    lately, all_along = history.at(now, _SHORT_JOBS), history.at(now, _LONG_JOBS)
    past = Past.of(planned, lately, now)
    fits = {rule: _fit(planned, past, _overall(planned, past, rule), _PULLS[0]) for rule in _RULES}
    errors = {rule: _error(planned, past, fit, _REFITS) for rule, fit in fits.items()}
    errors[profile.dispatch] *= _RULE_GAIN
    recent = _refined(planned, past, fits[min(errors, key=errors.__getitem__)])
    if len(all_along) == len(lately):
        return recent, -np.inf
    long_past = Past.of(planned, all_along, now)
    lasting = _refined(planned, long_past, _fit(planned, long_past, recent, _PULLS[0]))
    gain = _error(planned, past, recent, _REFITS) / _error(planned, past, lasting, _REFITS)
    overall = abs(math.log(lasting.pace / recent.pace)) > CHANGE_OF_PACE
    if gain < _CHANGE_GAIN and (overall or not recent.is_near(lasting, planned, _CHANGE_OF_ONE)):
        return recent, lately.cut
    return lasting, -np.inf


def _refined(planned: Shop, past: Past, speeds: Speeds) -> Speeds:
    """Lets the functions' paces differ more, if that clearly fits better.

    Completions say little of a machine at which nobody waits, and that little is easily biased.
    """
    error = _error(planned, past, speeds, _REFITS)
    for pull in _PULLS[1:]:
        freer = _fit(planned, past, speeds, pull)
        if (freer_error := _error(planned, past, freer, _REFITS)) < _PACE_GAIN * error:
            speeds, error = freer, freer_error
    return speeds


def _overall(planned: Shop, past: Past, rule: DispatchRule) -> Speeds:
    """The one pace for all functions that fits best; among equals, the nearest to the profile."""

    def error(pace: float) -> float:
        miss = _error(planned, past, Speeds(dispatch=rule, pace=pace), 0)
        return miss * (1 + 0.02 * abs(math.log(pace)))

    coarse = min(_PACES.tolist(), key=error)
    fine = min((coarse * _FINER).tolist(), key=error)
    return Speeds(dispatch=rule, pace=fine)


def _fit(planned: Shop, past: Past, speeds: Speeds, pull: float) -> Speeds:
    """The paces at which no function's fitted steps are, in sum, longer or shorter than planned."""
    names = list(planned.function_index)
    for _ in range(_ROUNDS):
        sums = _sums(speeds.apply(planned), past)
        if not len(sums.functions):
            break
        before = speeds.by_function(planned)[sums.functions]
        prior = sums.minutes * (pull + _PRIOR_STEPS / sums.steps)
        excess = sums.excess - prior * np.log(before / speeds.pace)
        stride = np.linalg.lstsq(sums.slope + np.diag(prior), excess)[0]  # Newton's method
        paces = before * (1 + np.clip(stride, -_LONGEST_STRIDE, _LONGEST_STRIDE))
        paces = np.clip(paces, 1 / _SLOWEST, _SLOWEST).round(4)
        speeds = Speeds(
            dispatch=speeds.dispatch,
            pace=round(float(np.average(paces, weights=sums.minutes / before)), 4),
            paces=dict(zip((names[f] for f in sums.functions), paces.tolist(), strict=True)),
        )
    return speeds


class _Sums(NamedTuple):
    """Over the steps of each of the busiest functions."""

    functions: Ints
    steps: Floats
    minutes: Floats  # as planned
    excess: Floats  # the fitted minutes less those
    slope: Floats  # [f, g]: how far f's excess falls if g's plan is twice as long


def _sums(shop: Shop, past: Past) -> _Sums:
    replay, pace = past.refit(shop.arrays, _REFITS)
    forest, function = past.forest(replay, pace), past.jobs.function
    told = ~past.is_early & (function != NONE) & (replay.end <= past.now)
    work = np.bincount(function[told], forest.planned[told])
    busiest = np.argsort(-work, kind="stable")[: min(_MOST_FUNCTIONS, np.count_nonzero(work))]

    def total(values: Floats) -> Floats:
        return np.bincount(function[told], values[told])[busiest].astype(np.float64)

    to_plan, longer = (
        forest.planned * (1 - pace),
        (forest.planned * (function == f) for f in busiest),
    )
    slope = [total(more - forest.changes(more, forest.misses * 0)) for more in longer]
    excess = total(forest.changes(to_plan, forest.misses) - to_plan)
    return _Sums(
        busiest, total(np.ones(len(pace))), total(forest.planned), excess, np.array(slope).T
    )


def _error(planned: Shop, past: Past, speeds: Speeds, refits: int) -> float:
    """The mean miss in working minutes, after so many rounds of fitting each step. Never 0."""
    misses = past.misses(past.refit(speeds.apply(planned).arrays, refits)[0])
    return float(np.nansum(np.abs(misses)) / max(1, np.isfinite(past.ends).sum()) + 1e-6)
