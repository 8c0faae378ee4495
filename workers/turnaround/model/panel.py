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


class Panel(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    finished: Member = Field(description="Boosted trees, fitted to the finished jobs alone.")
    alike: Member = Field(description="A forest of like jobs, open ones too. It gives logarithms.")
    usual_promise: float = Field(description="That of all jobs alike, open ones too.")
    floor: float = Field(gt=0, description="Minutes that are added before a logarithm is taken.")

    def minutes(self, inputs: dict[str, Floats], corrected: Floats) -> tuple[Floats, Floats]:
        """Each job's median and promise. `corrected` is the model's own median, a third member.

        The median is the members' geometric mean, and the promise is the middle one of theirs.
        """
        medians = np.maximum([corrected, self.finished.median.predict(inputs)], 0)
        logarithms = np.log(medians + self.floor).sum(axis=0) + self.alike.median.predict(inputs)
        promises = (
            self.finished.promised.predict(inputs),
            np.exp(self.alike.promised.predict(inputs)) - self.floor,
            np.full(len(corrected), self.usual_promise),
        )
        return np.maximum(np.exp(logarithms / 3) - self.floor, 0), np.median(promises, axis=0)
