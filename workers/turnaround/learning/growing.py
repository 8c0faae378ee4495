"""Grows trees with scikit-learn, and keeps them as plain numbers."""

from typing import Any, NamedTuple

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor, HistGradientBoostingRegressor

from shopsim.arrays import Flags, Floats, Ints
from workers.turnaround.learning.tuning import LEARNING
from workers.turnaround.model.calibration import PROMISE, completed_errors, margins
from workers.turnaround.model.features import Features
from workers.turnaround.model.panel import Member
from workers.turnaround.model.trees import Trees

_LEVELS = np.array([0.5, PROMISE])


class _Nodes(NamedTuple):
    """The nodes of several trees in a row. A child is numbered within its own tree."""

    sizes: list[int]
    is_leaf: Flags
    input: Ints
    threshold: Floats
    left: Ints
    right: Ints

    @property
    def roots(self) -> Ints:
        return np.cumsum([0, *self.sizes[:-1]])

    def trees(self, inputs: tuple[str, ...], value: Floats, baseline: float = 0) -> Trees:
        is_leaf, own, root = self.is_leaf, np.arange(len(value)), np.repeat(self.roots, self.sizes)
        return Trees(
            baseline=baseline,
            inputs=inputs,
            roots=self.roots.tolist(),
            input=np.where(is_leaf, 0, self.input).tolist(),
            threshold=np.where(is_leaf, 0, self.threshold).tolist(),
            left=np.where(is_leaf, own, root + self.left).tolist(),
            right=np.where(is_leaf, own, root + self.right).tolist(),
            value=np.where(is_leaf, value, 0).tolist(),
        )


def boost(inputs: Features, target: Floats, quantile: float, *, trees: bool = True) -> Trees:
    """For this quantile of the target. With too few jobs, or no `trees`, it is one number."""
    fewest = LEARNING.jobs_to_correct if "delay_share" in inputs else LEARNING.jobs_for_trees
    if not trees or len(target) < fewest:
        return Trees(baseline=float(np.quantile(target, quantile)))
    table = np.column_stack(list(inputs.values()))
    boosting = HistGradientBoostingRegressor(
        loss="quantile",
        quantile=quantile,
        max_iter=40,
        max_depth=4,
        min_samples_leaf=int(np.clip(len(target) // 12, 10, 60)),
        max_features=0.4,
        max_bins=63,
        early_stopping=False,
        random_state=0,
    ).fit(table, target)
    exported = _exported(boosting, tuple(inputs))
    # The nodes are private to scikit-learn, so a release that changes them must not go unnoticed.
    if not np.allclose(exported.predict(inputs), boosting.predict(table), atol=1e-5):
        raise RuntimeError("this release of scikit-learn lays out its trees in an unknown way")
    return exported


def grow_forest(inputs: Features, logarithms: Floats, is_open: Flags) -> Member:
    """Each tree sorts the jobs into like ones. A leaf holds their quantiles, open jobs counted."""
    # Splits are drawn evenly between the extremes, so a long tail would get most of them.
    table = np.arcsinh(np.column_stack(list(inputs.values())))
    completed = completed_errors(logarithms, is_open)
    forest = ExtraTreesRegressor(
        LEARNING.forest_trees,
        min_samples_leaf=LEARNING.leaf_jobs,
        max_leaf_nodes=LEARNING.most_leaves,
        max_features=0.5,
        random_state=0,
    ).fit(table, completed)
    trees = [estimator.tree_ for estimator in forest.estimators_]
    sizes = [tree.node_count for tree in trees]
    column, threshold, left, right = (
        np.concatenate([getattr(tree, part) for tree in trees])
        for part in ("feature", "threshold", "children_left", "children_right")
    )
    nodes = _Nodes(sizes, left < 0, column, np.sinh(threshold).round(4), left, right)
    values = np.zeros((2, len(left)))
    for leaf_of_job in (forest.apply(table) + nodes.roots).T:
        for leaf in np.unique(leaf_of_job):
            jobs = leaf_of_job == leaf
            own_times = margins(logarithms[jobs], is_open[jobs], _LEVELS)
            # Where a leaf's open jobs are too young to say, slower jobs of other leaves stand in.
            borrowed = np.quantile(completed[jobs], _LEVELS, method="higher")
            values[:, leaf] = np.where(np.isinf(own_times), borrowed, own_times) / len(trees)
    median, promised = (nodes.trees(tuple(inputs), value.round(5)) for value in values)
    return Member(median=median, promised=promised)


def quantiles(times: Floats, is_open: Flags) -> Floats:
    """The median and the promise of jobs like these, and at most the longest that was seen."""
    return np.asarray(np.minimum(margins(times, is_open, _LEVELS), times.max()))


def _exported(boosting: Any, inputs: tuple[str, ...]) -> Trees:
    parts = [predictor.nodes for [predictor] in boosting._predictors]
    sizes, table = [len(part) for part in parts], np.concatenate(parts)
    is_leaf, columns = table["is_leaf"] == 1, ("feature_idx", "num_threshold", "left", "right")
    nodes = _Nodes(sizes, is_leaf, *(table[name] for name in columns))
    baseline = float(boosting._baseline_prediction.item())
    return nodes.trees(inputs, table["value"].round(7), baseline)
