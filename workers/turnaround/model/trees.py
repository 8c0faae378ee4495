"""Boosted trees as plain numbers, so that using them takes neither pickle nor scikit-learn."""

from functools import cached_property
from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict, model_validator

from shopsim.arrays import Floats, Ints


class Trees(BaseModel):
    """The sum of `baseline` and a leaf of each tree. A leaf is its own left and right child."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    baseline: float
    inputs: tuple[str, ...] = ()
    roots: tuple[int, ...] = ()
    # For each node:
    input: tuple[int, ...] = ()
    threshold: tuple[float, ...] = ()  # up to it, to the left
    left: tuple[int, ...] = ()
    right: tuple[int, ...] = ()
    value: tuple[float, ...] = ()

    @model_validator(mode="after")
    def _every_path_ends(self) -> Self:
        count = len(self.value)
        nodes = zip(range(count), self.input, self.threshold, self.left, self.right, strict=True)
        if not all(0 <= root < count for root in self.roots) or not all(
            0 <= column < len(self.inputs) and node <= left < count and node <= right < count
            for node, column, _, left, right in nodes
        ):
            raise ValueError("a node leads outside its tree")
        return self

    def predict(self, features: dict[str, Floats]) -> Floats:
        """An input that is not given is of an attribute that these jobs lack, and counts as 0."""
        count = len(next(iter(features.values())))
        if not self.roots:
            return np.full(count, self.baseline)
        column, left, right, threshold, value = self._columns
        table = np.column_stack([features.get(name, np.zeros(count)) for name in self.inputs])
        job, node = np.arange(count)[:, None], np.tile(self.roots, (count, 1))
        while True:
            below = np.where(table[job, column[node]] <= threshold[node], left[node], right[node])
            if (below == node).all():
                return np.asarray(self.baseline + value[node].sum(axis=1))
            node = below

    @cached_property
    def _columns(self) -> tuple[Ints, Ints, Ints, Floats, Floats]:
        column, left, right = map(np.array, (self.input, self.left, self.right))
        return column, left, right, np.array(self.threshold), np.array(self.value)
