"""Several simple forecasts together, for a shop whose turnarounds no simulation explains.

An open job may be slow, or may never be closed, and a history does not say which. So one member
leaves open jobs out and the others count them. Each alone is far off on some real histories.
"""

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from shopsim.arrays import Floats
from workers.turnaround.model.trees import Trees


class Member(BaseModel):
    """Its working minutes that are met half of the time, and 9 times in 10."""

    model_config = ConfigDict(frozen=True)

    median: Trees
    promised: Trees

    def minutes(self, inputs: dict[str, Floats]) -> Floats:
        return np.array([self.median.predict(inputs), self.promised.predict(inputs)])


class Panel(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    finished: Member = Field(description="Boosted trees, fitted to the finished jobs alone.")
    alike: Member = Field(description="A forest of like jobs, open ones too. It gives logarithms.")
    usual_promise: float = Field(description="That of all jobs alike, open ones too.")
    longest_guess: float = Field(gt=0, description="Trees cannot follow a first guess beyond it.")
    floor: float = Field(gt=0, description="Minutes that are added before a logarithm is taken.")

    def minutes(self, inputs: dict[str, Floats], corrected: Floats) -> tuple[Floats, Floats]:
        """Each job's median and promise. `corrected` is the model's own median, a third member.

        The median is the members' geometric mean, and the promise is the middle one of theirs.
        """
        beyond = np.maximum(inputs["guess"] / self.longest_guess, 1)
        finished, alike = self.finished.minutes(inputs), np.exp(self.alike.minutes(inputs))
        medians, promises = np.stack([finished, alike - self.floor], axis=1) * beyond
        logarithms = np.log(np.maximum([corrected, *medians], 0) + self.floor)
        promised = np.median([*promises, self.usual_promise * beyond], axis=0)
        return np.maximum(np.exp(logarithms.mean(axis=0)) - self.floor, 0), promised
