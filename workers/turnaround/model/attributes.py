"""How a model reads a job's attributes, such as its customer."""

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from shopsim.arrays import Floats
from workers.turnaround.model.tuning import MODEL

# These begin the names of an attribute's features, which end in its own name.
CODE, NUMBER, LEVEL = "code of ", "number in ", "level of "


class Levels(BaseModel):
    """How much slower or quicker than others the jobs with each value of an attribute were."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    of_code: dict[str, dict[float, float]] = Field({}, description="By attribute; others have 0.")

    @classmethod
    def learn(
        cls, features: dict[str, Floats], misses: Floats
    ) -> tuple["Levels", dict[str, Floats]]:
        """The levels, and as inputs each example's level by the earlier examples alone.

        A level that held a job's own outcome would look far better than it is.
        """
        of_code, inputs, misses = {}, {}, misses - misses.mean()
        for name in (name.removeprefix(CODE) for name in features if name.startswith(CODE)):
            codes, group, counts = np.unique(
                features[CODE + name], return_inverse=True, return_counts=True
            )
            common = np.argsort(-counts, kind="stable")[: MODEL.most_values]
            common = common[counts[common] >= MODEL.fewest_of_value]
            if len(codes) == 1 or not len(common):
                continue
            earlier, own = np.zeros(len(misses)), {}
            for value in common:
                jobs = np.flatnonzero(group == value)
                levels = misses[jobs].cumsum() / (np.arange(1, len(jobs) + 1) + MODEL.prior_jobs)
                earlier[jobs[1:]], own[float(codes[value])] = levels[:-1], round(levels[-1], 5)
            of_code[name], inputs[LEVEL + name] = own, earlier
        return cls(of_code=of_code), inputs

    def inputs(self, features: dict[str, Floats]) -> dict[str, Floats]:
        return {
            LEVEL + name: np.array([own.get(code, 0.0) for code in features[CODE + name].tolist()])
            for name, own in self.of_code.items()
            if CODE + name in features
        }
