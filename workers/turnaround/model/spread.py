"""From simulated completions to real ones, quickly enough for a search over placements."""

import math
from dataclasses import dataclass

import numpy as np

from shopsim.arrays import Floats
from workers.turnaround.model.calibration import Calibration

CHANCES: Floats = np.array([0.01, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.99])


@dataclass(frozen=True)
class Spread:
    """Times are working minutes. The last axis of each array is the job."""

    now: float
    earliest: Floats  # each job's end, if it took its bare time
    cushion: float
    stretch: Calibration

    def median(self, done: Floats) -> Floats:
        return self._stretched(done, self.stretch.median)

    def promised(self, done: Floats) -> Floats:
        return self._stretched(done, self.stretch.promised)

    def chance(self, done: Floats, deadline: Floats) -> Floats:
        allowed = np.maximum(deadline - self._origin, 1e-9)
        return self.stretch.chance(np.log(allowed / np.maximum(done - self._origin, self.cushion)))

    def latest(self, deadline: Floats) -> Floats:
        """[job, k]: the latest simulated completion that has `CHANCES[k]` of being in time."""
        allowed = np.maximum(deadline - self._origin, 0)[:, None]
        return np.asarray(self._origin + allowed * np.exp(-self.stretch.at(CHANCES)))

    @property
    def _origin(self) -> float:
        return self.now - self.cushion

    def _stretched(self, done: Floats, error: float) -> Floats:
        return np.maximum(self._origin + (done - self._origin) * math.exp(error), self.earliest)
