"""Scores forecasts by their whole distribution, so that a uselessly long promise loses."""

import numpy as np

from shopsim.arrays import Floats
from workers.turnaround.learning.cards import Trial

SCORED_CHANCES: Floats = np.array([0.1, 0.3, 0.5, 0.7, 0.9])


def pinball(misses: Floats, chance: Floats | float) -> Floats:
    """The loss of times that should be met with this chance. A miss is real less forecast time."""
    return np.asarray(np.maximum(chance * misses, (chance - 1) * misses))


def score_trial(minutes: Floats, took: Floats) -> Trial:
    """`minutes` has a row of forecasts for each of `SCORED_CHANCES`.

    The score is twice their mean pinball loss, which is near the continuous ranked probability
    score, and equals the error of a forecast with no spread.
    """
    misses = (took - minutes) / 60
    error, score = np.abs(misses[2]).mean(), 2 * pinball(misses, SCORED_CHANCES[:, None]).mean()
    return Trial(round(float(error), 6), round(float(score), 6))
