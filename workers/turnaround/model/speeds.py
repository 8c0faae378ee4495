"""Learns how fast a shop really works, and in which order it takes its jobs."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from messages.optional import optional
from messages.shop import DispatchRule, ShopProfile
from shopsim.arrays import DISPATCH_RULES, NONE, Floats, Ints
from shopsim.shop import Shop, compile_shop
from shopsim.timing import scale_times
from workers.turnaround.floor.history import History
from workers.turnaround.floor.replay import Past
from workers.turnaround.model.tuning import MODEL
from workers.turnaround.model.vendors import VendorPaces, learn_vendors

_RULES: tuple[DispatchRule, ...] = ("fifo", "edd", "spt")
_PACES = np.geomspace(1 / 8, 8, 25)  # the grid on which the overall pace is first sought
_FINER = np.geomspace(0.88, 1 / 0.88, 11)
_SLOWEST = 50.0


def planned_shop(profile: ShopProfile) -> Shop:
    """The shop at its profile's own speeds, compiled once in each process."""
    return _compiled(profile.model_dump_json())


@lru_cache(maxsize=256)
def _compiled(text: str) -> Shop:
    return compile_shop(ShopProfile.model_validate_json(text))


class Speeds(BaseModel):
    """A shop's learned paces and dispatch rule. At 1.2, steps take a fifth longer than profiled."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    dispatch: DispatchRule
    pace: float = Field(1, gt=0)
    paces: dict[str, float] = Field({}, description="By function; the others have `pace`.")
    vendors: VendorPaces = optional("The paces above leave lead times alone.", VendorPaces())

    def apply(self, planned: Shop) -> Shop:
        """The shop as it really runs. Its profile, rates and costs stay the planned ones."""
        arrays = scale_times(planned.arrays, self.by_function(planned))
        return replace(planned, arrays=arrays._replace(dispatch=DISPATCH_RULES[self.dispatch]))

    def is_near(self, other: Self, planned: Shop, within: float = 0.02) -> bool:
        ratios = self.by_function(planned) / other.by_function(planned)
        same = self.dispatch == other.dispatch and self.vendors.is_near(other.vendors, within)
        return same and bool((np.abs(ratios - 1) < within).all())

    def by_function(self, shop: Shop) -> Floats:
        return np.array([self.paces.get(name, self.pace) for name in shop.function_index])


def learn_speeds(profile: ShopProfile, history: History, now: float) -> tuple[Speeds, float]:
    """The paces and rule that fit the history best, and the clock minute since which they hold."""
    planned, seen = planned_shop(profile), history.at(now, MODEL.long_jobs)
    # Vendors come first, so that their lateness is not put down to the machines.
    vendors = learn_vendors(planned, seen, now)
    speeds, since = _learn_machines(planned, vendors.apply(history), now)
    vendors = learn_vendors(speeds.apply(planned), seen, now)
    return speeds.model_copy(update={"vendors": vendors}), since


def _learn_machines(planned: Shop, history: History, now: float) -> tuple[Speeds, float]:
    lately, all_along = history.at(now, MODEL.short_jobs), history.at(now, MODEL.long_jobs)
    past = Past.of(planned, lately, now)
    fits = {rule: _fit(planned, past, _overall(planned, past, rule)) for rule in _RULES}
    errors = {rule: _error(planned, past, fit) for rule, fit in fits.items()}
    errors[planned.profile.dispatch] *= MODEL.rule_gain
    recent = _refined(planned, past, fits[min(errors, key=errors.__getitem__)])
    if len(all_along) == len(lately):
        return recent, -np.inf
    long_past = Past.of(planned, all_along, now)
    lasting = _refined(planned, long_past, _fit(planned, long_past, recent))
    gain = _error(planned, past, recent) / _error(planned, past, lasting)
    overall = abs(math.log(lasting.pace / recent.pace)) > MODEL.change_of_pace
    has_moved = overall or not recent.is_near(lasting, planned, MODEL.change_of_one)
    if has_moved and gain < MODEL.change_gain:
        return recent, lately.cut
    return lasting, -np.inf


def _refined(planned: Shop, past: Past, speeds: Speeds) -> Speeds:
    """Lets the functions' paces differ more, if that clearly fits better.

    Completions say little of a machine at which nobody waits, and that little is easily biased.
    """
    error = _error(planned, past, speeds)
    for pull in MODEL.pulls[1:]:
        freer = _fit(planned, past, speeds, pull)
        if (freer_error := _error(planned, past, freer)) < MODEL.pull_gain * error:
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


def _fit(planned: Shop, past: Past, speeds: Speeds, pull: float = MODEL.pulls[0]) -> Speeds:
    """The paces at which no function's fitted steps are, in sum, longer or shorter than planned."""
    names = list(planned.function_index)
    for _ in range(MODEL.pace_rounds):
        sums = _sums(speeds.apply(planned), past)
        if not len(sums.functions):
            break
        before = speeds.by_function(planned)[sums.functions]
        prior = sums.minutes * (pull + MODEL.prior_steps / sums.steps)
        excess = sums.excess - prior * np.log(before / speeds.pace)
        stride = np.linalg.lstsq(sums.slope + np.diag(prior), excess)[0]  # Newton's method
        paces = before * (1 + np.clip(stride, -MODEL.longest_stride, MODEL.longest_stride))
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
    replay, pace = past.refit(shop.arrays, MODEL.refits)
    forest, function = past.forest(replay, pace), past.jobs.steps.function
    told = ~past.is_early & (function != NONE) & (replay.end <= past.now)
    work = np.bincount(function[told], forest.planned[told])
    busiest = np.argsort(-work, kind="stable")[: min(MODEL.most_functions, np.count_nonzero(work))]

    def total(values: Floats) -> Floats:
        return np.bincount(function[told], values[told])[busiest].astype(np.float64)

    to_plan = forest.planned * (1 - pace)
    longer = (forest.planned * (function == f) for f in busiest)
    slope = [total(more - forest.changes(more, forest.misses * 0)) for more in longer]
    excess = total(forest.changes(to_plan, forest.misses) - to_plan)
    return _Sums(
        busiest, total(np.ones(len(pace))), total(forest.planned), excess, np.array(slope).T
    )


def _error(planned: Shop, past: Past, speeds: Speeds, refits: int = MODEL.refits) -> float:
    """The mean miss in working minutes, after so many rounds of fitting each step. Never 0."""
    misses = past.misses(past.refit(speeds.apply(planned).arrays, refits)[0])
    total = np.nansum(np.abs(misses) * past.weights)
    return float(total / max(1, np.isfinite(past.ends).sum()) + 1e-6)
