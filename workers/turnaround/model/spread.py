"""A quick stand-in for a shop's model: how real completions scatter around simulated ones."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from shopsim.arrays import Floats
from workers.turnaround.floor.lead_times import LeadTimes
from workers.turnaround.model.calibration import CHANCES, TINY, Calibration
from workers.turnaround.model.model import Model


@dataclass(frozen=True)
class Spread:
    """Turns simulated completions into real ones, quickly enough for the router's search.

    Times are working minutes. The last axis of each array is the job.
    """

    origin: Floats  # a job's error is in proportion to the time from here to its simulated end
    earliest: Floats  # each job's end, if it took its bare time
    stretch: Calibration

    @classmethod
    def of(cls, model: Model, now: float, bare: Floats, leads: LeadTimes) -> Self:
        cushion = np.where(leads.only_leads, TINY, model.basis.cushion)
        cushion += leads.overdue + model.stretch.vendor_share * leads.lead
        begin = now + leads.idle
        return cls(begin - cushion, begin + bare * model.bare_pace, model.stretch)

    def median(self, done: Floats) -> Floats:
        return self._stretched(done, self.stretch.median)

    def promised(self, done: Floats) -> Floats:
        return self._stretched(done, self.stretch.promised)

    def latest(self, deadline: Floats) -> Floats:
        """[job, k]: the latest simulated completion that has `CHANCES[k]` of being in time."""
        origin = np.minimum(self.origin, deadline)[:, None]
        return np.asarray(origin + (deadline[:, None] - origin) * np.exp(-self.stretch.at(CHANCES)))

    def _stretched(self, done: Floats, error: float) -> Floats:
        return np.maximum(self.origin + (done - self.origin) * math.exp(error), self.earliest)
