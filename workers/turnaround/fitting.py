"""Fits a model to described jobs: the first guess, then trees for what it leaves, and its width."""

from typing import Any, NamedTuple

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor

from shopsim.arrays import Flags, Floats, Ints
from workers.turnaround.calibration import Calibration, completed_errors
from workers.turnaround.features import Features, pick
from workers.turnaround.model import Basis, Model
from workers.turnaround.speeds import Speeds
from workers.turnaround.track_record import FAR_MINUTES
from workers.turnaround.trees import Trees

_JOBS_FOR_TREES = 300
_JOBS_FOR_STRETCH = 1_000
_WIDTH_QUANTILE = 0.85
_LEAST_WIDTH = 1e-3
_SIMULATED_INPUTS = (
    "guess",
    "slack",
    "allowed",
    "bare_share",
    "delay_share",
    "scatter_share",
    "skew_share",
    "minute_of_day",
    "steps",
    "route_ahead",
)


class Examples(NamedTuple):
    features: Features
    minutes: Floats  # the turnaround; for an open job, so far
    is_open: Flags

    def only(self, chosen: Ints) -> "Examples":
        return Examples(pick(self.features, chosen), self.minutes[chosen], self.is_open[chosen])


def fit_models(examples: Examples, speeds: Speeds | None) -> list[Model]:
    """The first guess alone and, with jobs enough, also corrected by trees."""
    basis = _best_basis(examples)
    inputs, misses = basis.inputs(examples.features), _misses(basis, examples)
    if "alone" in basis.weights:
        inputs = {name: inputs[name] for name in (*_SIMULATED_INPUTS, "bare")}
    corrections = [Trees(baseline=float(np.median(misses)))]
    if len(misses) >= _JOBS_FOR_TREES:
        corrections.append(_fit_trees(inputs, misses, 0.5))
    models = []
    for correction in corrections:
        left = misses - correction.predict(inputs)
        usual = max(
            float(np.quantile(left, _WIDTH_QUANTILE)), float(np.abs(left).mean()) / 2, _LEAST_WIDTH
        )
        models.append(
            Model(speeds=speeds, basis=basis, correction=correction, width=Trees(baseline=usual))
        )
    return models


def with_widths(model: Model, examples: Examples) -> Model:
    """Learns which jobs are harder to foresee, and how far the router's simulations are off."""
    inputs = model.basis.inputs(examples.features)
    if len(examples.minutes) >= _JOBS_FOR_TREES and model.width.baseline > _LEAST_WIDTH:
        left = _misses(model.basis, examples) - model.correction.predict(inputs)
        if "alone" in model.basis.weights:
            inputs = {name: inputs[name] for name in (*_SIMULATED_INPUTS, "bare")}
        width = _fit_trees(inputs, left, _WIDTH_QUANTILE)
        if width.baseline > _LEAST_WIDTH:
            model = model.model_copy(update={"width": width})
    stretch = _stretch(model, examples) if model.speeds else None
    return model.model_copy(update={"stretch": stretch}) if stretch else model


def _stretch(model: Model, examples: Examples) -> Calibration | None:
    latest = examples.only(np.arange(len(examples.minutes))[-_JOBS_FOR_STRETCH:])
    if model.speeds and model.speeds.dispatch == "edd":
        # Jobs with time to spare are held back. They say nothing of those whose chance is in doubt.
        slack = latest.features["allowed"] - latest.features["alone"]
        latest = latest.only(np.flatnonzero(slack <= np.median(slack)))
    cushion = model.basis.cushion
    return Calibration.of(
        np.log((latest.minutes + cushion) / (latest.features["alone"] + cushion)), latest.is_open
    )


def _misses(basis: Basis, examples: Examples) -> Floats:
    misses = np.log(examples.minutes + basis.cushion) - basis.centre(examples.features)
    return completed_errors(misses, examples.is_open)


def _best_basis(examples: Examples) -> Basis:
    features = examples.features
    minutes = completed_errors(examples.minutes, examples.is_open)
    cushion = max(1.0, float(minutes.mean()) / 2)
    longest = max(1.0, float(features["route_ahead"].max()))
    candidates = [Basis(constant=float(np.median(minutes)), cushion=cushion, longest_queue=longest)]
    for name, queue in (("drain", None), ("allowed", longest)):
        if features[name].sum() > 0 and features[name].max() < FAR_MINUTES:
            weight = float(minutes.sum() / np.maximum(features[name], 0).sum())
            candidates.append(Basis(weights={name: weight}, cushion=cushion, longest_queue=queue))
    if "alone" in features:
        shares = (0.0, 0.25, 0.5, 0.75, 1.0)
        candidates[:0] = [
            Basis(weights={"alone": 1 - s, "overtaken": s}, cushion=cushion) for s in shares
        ]

    def scatter(basis: Basis) -> float:
        misses = _misses(basis, examples)
        return float(np.abs(misses - np.median(misses)).mean())

    return min(candidates, key=scatter)


def _fit_trees(inputs: Features, target: Floats, quantile: float) -> Trees:
    table = np.column_stack(list(inputs.values()))
    boosting = HistGradientBoostingRegressor(
        loss="quantile",
        quantile=quantile,
        max_iter=40,
        max_depth=4,
        min_samples_leaf=int(np.clip(len(target) // 50, 20, 60)),
        max_features=0.4,
        max_bins=63,
        early_stopping=False,
        random_state=0,
    ).fit(table, target)
    trees = _exported(boosting, tuple(inputs))
    # The nodes are private to scikit-learn, so a release that changes them must not go unnoticed.
    if not np.allclose(trees.predict(inputs), boosting.predict(table), atol=1e-5):
        raise RuntimeError("this release of scikit-learn lays out its trees in an unknown way")
    return trees


def _exported(boosting: Any, inputs: tuple[str, ...]) -> Trees:
    parts = [predictor.nodes for [predictor] in boosting._predictors]
    sizes = [len(part) for part in parts]
    nodes, roots = np.concatenate(parts), np.cumsum([0, *sizes[:-1]])
    own, root, is_leaf = np.arange(len(nodes)), np.repeat(roots, sizes), nodes["is_leaf"] == 1
    return Trees(
        baseline=float(boosting._baseline_prediction.item()),
        inputs=inputs,
        roots=roots.tolist(),
        input=np.where(is_leaf, 0, nodes["feature_idx"]).tolist(),
        threshold=np.where(is_leaf, 0, nodes["num_threshold"]).tolist(),
        left=np.where(is_leaf, own, root + nodes["left"]).tolist(),
        right=np.where(is_leaf, own, root + nodes["right"]).tolist(),
        value=np.where(is_leaf, nodes["value"], 0).round(7).tolist(),
    )
