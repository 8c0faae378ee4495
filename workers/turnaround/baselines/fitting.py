"""Fits the published network, and plain boosting and the median on the same cleaned jobs."""

import warnings
from collections.abc import Callable
from typing import Literal, NamedTuple, Self

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor
from sklearn.preprocessing import StandardScaler

from messages.shop import ShopProfile
from shopsim.arrays import Floats, Ints
from workers.turnaround.baselines.paper import Network, TimeScale, paper_features
from workers.turnaround.floor.history import History
from workers.turnaround.learning.tuning import LEARNING

Baseline = Literal["paper", "boosting", "median"]

_RARE_JOBS = 5  # a job type with fewer is rare
_OUTLIER_SPREADS = 3  # interquartile ranges of the logarithm, above the upper quartile
_MOST_FUNCTIONS = 200
_JOBS_TO_STOP_EARLY = 200


class Cleaning(NamedTuple):
    """How many jobs were dropped, and why."""

    kept: int
    unfinished: int
    bad_records: int  # cancelled, revised, or completed before their arrival
    outliers: int
    rare_types: int


class CleanedJobs(NamedTuple):
    """The jobs that the published cleaning keeps of a history, with their features and times."""

    jobs: Ints
    features: Floats
    minutes: Floats
    functions: tuple[str, ...]
    recipe: TimeScale
    cleaning: Cleaning

    @classmethod
    def of(cls, history: History, profile: ShopProfile | None, recipe: TimeScale) -> Self:
        calendar, jobs = recipe.calendar(profile), history.jobs
        minutes = calendar.working(jobs.left) - calendar.working(jobs.arrival)
        sound = np.flatnonzero(history.is_example & jobs.finished)
        usual = sound
        if len(sound):
            size = np.log1p(minutes[sound])
            low, high = np.percentile(size, [25, 75])
            usual = sound[size <= high + _OUTLIER_SPREADS * (high - low)] if high > low else sound
        _, kind, counts = np.unique(jobs.route[usual], return_inverse=True, return_counts=True)
        kept = usual[counts[kind] >= _RARE_JOBS]
        if len(kept) < len(usual) / 2:  # where most jobs are one of a kind, none is rare
            kept = usual
        unfinished = int((history.is_open & history.is_example).sum())
        bad = len(history) - len(sound) - unfinished
        cleaning = Cleaning(
            len(kept), unfinished, bad, len(sound) - len(usual), len(usual) - len(kept)
        )
        functions = history.take(kept).commonest_functions(_MOST_FUNCTIONS)
        features = paper_features(history, kept, functions, profile, recipe)
        return cls(kept, features, minutes[kept], functions, recipe, cleaning)

    def only(self, chosen: Ints) -> Self:
        return self._replace(
            jobs=self.jobs[chosen], features=self.features[chosen], minutes=self.minutes[chosen]
        )


def fit_baseline(name: Baseline, cleaned: CleanedJobs) -> Callable[[Floats], Floats]:
    """Fits a baseline, and returns its function from `paper_features` to minutes."""
    if name == "paper":
        return fit_network(cleaned).minutes
    if name == "median":
        return lambda features: np.full(len(features), np.median(cleaned.minutes))
    boosting = HistGradientBoostingRegressor(
        loss="absolute_error", early_stopping=False, random_state=0
    )
    boosting.fit(cleaned.features, cleaned.recipe.measure(cleaned.minutes))
    return lambda features: cleaned.recipe.minutes(boosting.predict(features))


def network_for(history: History, profile: ShopProfile) -> Network | None:
    """The published network as routing uses it. None if too few jobs survive the cleaning."""
    cleaned = CleanedJobs.of(history, profile, TimeScale())
    return fit_network(cleaned) if len(cleaned.jobs) >= LEARNING.first_jobs else None


def fit_network(cleaned: CleanedJobs) -> Network:
    target = cleaned.recipe.measure(cleaned.minutes)
    inputs, mean, spread = StandardScaler().fit(cleaned.features), target.mean(), target.std() or 1
    network = MLPRegressor(
        hidden_layer_sizes=(64, 32),
        alpha=0.01,
        batch_size=min(128, max(1, len(target) // 2)),
        learning_rate_init=0.003,
        early_stopping=len(target) >= _JOBS_TO_STOP_EARLY,
        random_state=0,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        network.fit(inputs.transform(cleaned.features), (target - mean) / spread)
    weights, biases = list(network.coefs_), list(network.intercepts_)
    weights[0] = weights[0] / inputs.scale_[:, None]
    biases[0] = biases[0] - inputs.mean_ @ weights[0]
    weights[-1], biases[-1] = weights[-1] * spread, biases[-1] * spread + mean
    return Network(
        recipe=cleaned.recipe,
        functions=cleaned.functions,
        weights=[layer.tolist() for layer in weights],
        biases=[layer.tolist() for layer in biases],
    )
