"""Means over replications, with their confidence intervals."""

from typing import NamedTuple

import numpy as np

from shopsim.arrays import Floats

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """A mean, and the half-width of its interval: None if there was one replication."""

    mean: float
    margin: float | None

    def interval(self, most: float = np.inf) -> tuple[float, float] | None:
        """Kept between 0 and the `most` that the figure can be."""
        if self.margin is None:
            return None
        return max(0.0, self.mean - self.margin), min(most, self.mean + self.margin)


def estimates(samples: Floats) -> list[Estimate]:
    """One for each column, by Student's t. A row is a replication."""
    count, means = len(samples), samples.mean(axis=0).tolist()
    if count < 2:
        return [Estimate(mean, None) for mean in means]
    from scipy.special import stdtrit

    # Taken from the first row, so that replications that are all alike have no margin at all.
    deviation = (samples - samples[0]).std(axis=0, ddof=1)
    margins = stdtrit(count - 1, (1 + CONFIDENCE) / 2) * deviation / np.sqrt(count)
    return [Estimate(*pair) for pair in zip(means, margins.tolist(), strict=True)]
