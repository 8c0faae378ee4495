"""Learns how long a shop's vendors really take, against the lead times that its jobs state."""

from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, PositiveFloat

from shopsim.arrays import Floats, Ints
from shopsim.shop import Shop
from workers.turnaround.floor.history import History
from workers.turnaround.floor.replay import Past
from workers.turnaround.model.tuning import MODEL


class VendorPaces(BaseModel):
    """At 1.2, a lead time lasts a fifth longer than stated."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    pace: PositiveFloat = 1
    paces: dict[str, PositiveFloat] = Field({}, description="By function; the others have `pace`.")

    def of(self, function: str) -> float:
        return self.paces.get(function, self.pace)

    def apply(self, history: History) -> History:
        """The history with its lead times as they really are."""
        if not history.steps.lead_minutes.any():
            return history
        return history.with_lead_paces(np.array([self.of(name) for name in history.functions]))

    def is_near(self, other: Self, within: float) -> bool:
        names = {*self.paces, *other.paces}
        ratios = [self.pace / other.pace, *(self.of(name) / other.of(name) for name in names)]
        return all(abs(ratio - 1) < within for ratio in ratios)


def learn_vendors(shop: Shop, seen: History, now: float) -> VendorPaces:
    """The paces at which a replay of the shop is neither early nor late after a lead time.

    A vendor's step that is reported is measured by itself. One that is not is measured with the
    steps around it, up to the next report or the job's completion.
    """
    found = VendorPaces()
    for _ in range(MODEL.lead_rounds if seen.steps.lead_minutes.any() else 0):
        function, ratios = _ratios(shop, found.apply(seen), now)
        names = np.array(seen.functions, object)[function]
        paces = ratios * np.array([found.of(name) for name in names])
        overall = _pulled(paces, 1.0)
        own = {name: _pulled(paces[names == name], overall) for name in sorted(set(names))}
        found = VendorPaces(pace=overall, paces=own)
    return found


def _ratios(shop: Shop, seen: History, now: float) -> tuple[Ints, Floats]:
    """For each stretch of steps with a lead time and a known end: the function of its longest lead
    time, and how many times as long its lead times would have had to be."""
    past, count = Past.of(shop, seen, now), len(seen.steps.function)
    replay, steps = past.replay(shop.arrays), past.jobs.steps
    last = steps.first_step[1:] - 1
    lead = past.lead[last]
    miss = past.ends[last] - replay.end[last]
    # Of the latest jobs only the quick ones are back, so those would show vendors as early.
    is_ripe = replay.end[last] + MODEL.ripe_leads * lead <= past.now
    told = (last < count) & (lead > 0) & np.isfinite(miss) & is_ripe
    longest = np.lexsort((steps.lead_minutes, steps.job_of_step()))[last[told]]
    return seen.steps.function[longest], 1 + miss[told] / lead[told]


def _pulled(paces: Floats, prior: float) -> float:
    if not len(paces):
        return prior
    weight = len(paces) / (len(paces) + MODEL.prior_leads)
    # A median would stick at no miss, since all of a weekend is one working minute.
    middle = np.clip(paces, *np.quantile(paces, [MODEL.stray_leads, 1 - MODEL.stray_leads])).mean()
    return round(float(prior + weight * (np.clip(middle, *MODEL.lead_pace_range) - prior)), 4)
