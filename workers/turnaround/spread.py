"""From simulated completions to real ones, quickly enough for a search over placements."""

from dataclasses import dataclass

import numpy as np

from shopsim.arrays import Floats

CHANCES: Floats = np.array([0.01, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.99])
_STRETCH = np.array([0.7, 0.82, 0.89, 0.96, 1.03, 1.1, 1.18, 1.3, 1.45, 1.6, 2.0])
_MEDIAN, _PROMISED = 5, 8


@dataclass(frozen=True)
class Spread:
    """Times are working minutes. The last axis of each array is the job."""

    now: float
    earliest: Floats

    def median(self, done: Floats) -> Floats:
        return np.maximum(self.now + (done - self.now) * _STRETCH[_MEDIAN], self.earliest)

    def promised(self, done: Floats) -> Floats:
        return np.maximum(self.now + (done - self.now) * _STRETCH[_PROMISED], self.earliest)

    def chance(self, done: Floats, deadline: Floats) -> Floats:
        ratio = (deadline - self.now) / np.maximum(done - self.now, 1e-9)
        return np.asarray(np.interp(ratio, _STRETCH, CHANCES, left=0, right=1))

    def latest(self, deadline: Floats) -> Floats:
        """[job, k]: the latest simulated completion that has `CHANCES[k]` of being in time."""
        return np.asarray(self.now + (deadline - self.now)[:, None] / _STRETCH)
