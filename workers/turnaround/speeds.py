"""Learns how fast a shop really works, and in which order it takes its jobs."""

from dataclasses import replace
from functools import lru_cache
from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from messages.shop import DispatchRule, ShopProfile
from shopsim.arrays import DISPATCH_RULES, NONE, Floats, ShopArrays
from shopsim.shop import Shop, compile_shop, scale_times
from workers.turnaround.hindsight import Past
from workers.turnaround.history import History

_LONG_JOBS, _SHORT_JOBS = 3_000, 300
_CHANGE = 0.1  # a pace that moved by more has changed, and older jobs no longer tell it
_ROUNDS = 4
_PRIOR_STEPS = 10  # a function with fewer stays near the shop's overall pace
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
        arrays = scale_times(planned.arrays, self._by_function(planned))
        return replace(planned, arrays=arrays._replace(dispatch=DISPATCH_RULES[self.dispatch]))

    def is_near(self, other: Self, planned: Shop) -> bool:
        ratios = self._by_function(planned) / other._by_function(planned)
        return self.dispatch == other.dispatch and bool((np.abs(ratios - 1) < 0.02).all())

    def _by_function(self, shop: Shop) -> Floats:
        return np.array([self.paces.get(name, self.pace) for name in shop.function_index])


def learn_speeds(profile: ShopProfile, history: History, now: float) -> tuple[Speeds, float]:
    """The speeds, and the clock minute from which the shop has worked at them."""
    planned = planned_shop(profile)
    lately = history.at(now, _SHORT_JOBS)
    past = Past.of(planned, lately, now)
    fits = {
        rule: _fit(planned, past, _overall(planned, past, rule))
        for rule in (profile.dispatch, "fifo", "edd", "spt")[:1]
    }
    for rule in ("fifo", "edd", "spt"):
        if rule not in fits:
            fits[rule] = _fit(planned, past, _overall(planned, past, rule))
    errors = {
        rule: _error(past, speeds.apply(planned).arrays, _ROUNDS)
        * (_RULE_GAIN if rule == profile.dispatch else 1)
        for rule, speeds in fits.items()
    }
    recent = fits[min(errors, key=errors.__getitem__)]
    all_along = history.at(now, _LONG_JOBS)
    if len(all_along) == len(lately):
        return recent, -np.inf
    start = recent.model_copy(update={"paces": {}})
    lasting = _fit(planned, Past.of(planned, all_along, now), start)
    if abs(np.log(lasting.pace / recent.pace)) > _CHANGE:
        return recent, lately.cut
    return lasting, -np.inf


def _overall(planned: Shop, past: Past, rule: DispatchRule) -> Speeds:
    """The one pace for all functions that fits best; among equals, the nearest to the profile."""

    def error(pace: float) -> float:
        arrays = Speeds(dispatch=rule, pace=pace).apply(planned).arrays
        return (_error(past, arrays, 0) + 1e-6) * (1 + 0.02 * abs(np.log(pace)))

    coarse = min(_PACES.tolist(), key=error)
    return Speeds(
        dispatch=rule, pace=min((coarse * np.geomspace(0.88, 1 / 0.88, 11)).tolist(), key=error)
    )


def _fit(planned: Shop, past: Past, speeds: Speeds) -> Speeds:
    """Gives each function the pace that its steps have in the fitted run, a few times over."""
    function, count = past.jobs.function, len(planned.function_index)
    # Jobs that came before the run starts were partly done by then.
    whole = np.repeat(
        past.included & (past.jobs.ready >= past.start.now), np.diff(past.jobs.first_step)
    )
    for _ in range(_ROUNDS):
        replay, pace = past.refit(speeds.apply(planned).arrays, _ROUNDS)
        told = whole & (function != NONE) & (replay.end <= past.now)
        took = (replay.end - replay.start)[told]
        plan = took / (pace[told] * speeds._by_function(planned)[function[told]])
        if plan.sum() <= 0:
            break
        overall = float(np.clip(took.sum() / plan.sum(), 1 / _SLOWEST, _SLOWEST))
        took, plan, steps = (np.bincount(function[told], w, count) for w in (took, plan, None))
        trust = np.where(plan > 0, steps / (steps + _PRIOR_STEPS), 0)
        paces = trust * took / np.maximum(plan, 1e-9) + (1 - trust) * overall
        paces = np.clip(paces, 1 / _SLOWEST, _SLOWEST).round(4)
        by_name = dict(zip(planned.function_index, paces.tolist(), strict=True))
        speeds = Speeds(dispatch=speeds.dispatch, pace=round(overall, 4), paces=by_name)
    return speeds


def _error(past: Past, shop: ShopArrays, rounds: int) -> float:
    """The mean miss in working minutes, after so many rounds of fitting each step."""
    misses = past.misses(past.refit(shop, rounds)[0])
    return float(np.nansum(np.abs(misses)) / max(1, np.isfinite(past.ends).sum()))
