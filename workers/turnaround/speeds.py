"""Learns how fast a shop really works, and in which order it takes its jobs."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from messages.shop import DispatchRule, ShopProfile
from shopsim.arrays import DISPATCH_RULES, NONE, Flags, Floats
from shopsim.shop import Shop, compile_shop, scale_times
from workers.turnaround.hindsight import Past
from workers.turnaround.history import History

_LONG_JOBS, _SHORT_JOBS = 3_000, 300
CHANGE_OF_PACE = 0.1  # a pace that moved by more has changed, and older jobs no longer tell it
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

    def is_near(self, other: Self, planned: Shop) -> bool:
        ratios = self.by_function(planned) / other.by_function(planned)
        return self.dispatch == other.dispatch and bool((np.abs(ratios - 1) < 0.02).all())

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
    if abs(np.log(lasting.pace / recent.pace)) > CHANGE_OF_PACE:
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
        return _error(planned, past, Speeds(dispatch=rule, pace=pace), 0) * (
            1 + 0.02 * abs(math.log(pace))
        )

    coarse = min(_PACES.tolist(), key=error)
    return Speeds(
        dispatch=rule, pace=min((coarse * np.geomspace(0.88, 1 / 0.88, 11)).tolist(), key=error)
    )


def _fit(planned: Shop, past: Past, speeds: Speeds, pull: float) -> Speeds:
    """Newton's method: finds the paces at which no function's fitted steps are, in sum, any longer
    or shorter than planned."""
    function, count = past.jobs.function, len(planned.function_index)
    for _ in range(_ROUNDS):
        replay, pace = past.refit(speeds.apply(planned).arrays, _REFITS)
        forest, paces = past.forest(replay, pace), speeds.by_function(planned)
        told = ~past.is_early & (function != NONE) & (replay.end <= past.now)

        def total(minutes: Floats, told: Flags = told) -> Floats:
            return np.bincount(function[told], minutes[told], count).astype(np.float64)

        work = total(forest.planned)
        free = np.argsort(-work, kind="stable")[: min(_MOST_FUNCTIONS, np.count_nonzero(work))]
        if not len(free):
            break
        to_plan = forest.planned * (1 - pace)
        excess = total(forest.changes(to_plan, forest.misses) - to_plan)[free]
        longer = (forest.planned * (function == f) for f in free)
        slope = np.array(
            [total(more - forest.changes(more, forest.misses * 0))[free] for more in longer]
        ).T
        prior = work[free] * (pull + _PRIOR_STEPS / total(np.ones(len(pace)))[free])
        stride = np.linalg.lstsq(
            slope + np.diag(prior), excess - prior * np.log(paces[free] / speeds.pace)
        )[0]
        before, paces = (
            paces[free],
            paces[free] * (1 + np.clip(stride, -_LONGEST_STRIDE, _LONGEST_STRIDE)),
        )
        paces = np.clip(paces, 1 / _SLOWEST, _SLOWEST)
        names = list(planned.function_index)
        speeds = Speeds(
            dispatch=speeds.dispatch,
            pace=round(float(np.average(paces, weights=work[free] / before)), 4),
            paces={
                names[f]: round(own, 4)
                for f, own in zip(free.tolist(), paces.tolist(), strict=True)
            },
        )
    return speeds


def _error(planned: Shop, past: Past, speeds: Speeds, refits: int) -> float:
    """The mean miss in working minutes, after so many rounds of fitting each step. Never 0."""
    misses = past.misses(past.refit(speeds.apply(planned).arrays, refits)[0])
    return float(np.nansum(np.abs(misses)) / max(1, np.isfinite(past.ends).sum()) + 1e-6)
