"""Jobs as columns: what the customer asks for in each step, and in each job as a whole.

Whatever holds many jobs as arrays embeds these two tables. A new field of a step is a column of
`StepTable`, and a new field of a job is a column of `JobTerms`. Both then travel everywhere.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from messages.job import JobData, Step

if TYPE_CHECKING:  # the simulator's arrays embed these tables
    from shopsim.arrays import Floats, Ints


class StepTable(NamedTuple):
    """The steps of many jobs, job after job. All but `first_step` have a value for each step."""

    first_step: Ints  # job j has the steps from [j] up to [j + 1]
    function: Ints  # by number; NONE: the shop cannot do it, and the simulator passes it over
    quantity: Floats

    @classmethod
    def of(cls, jobs: Sequence[Sequence[Step]], number_of: Callable[[str], int]) -> StepTable:
        """From each job's steps. `number_of` gives the number of a function."""
        steps = [step for job in jobs for step in job]
        return cls(
            np.cumsum([0, *map(len, jobs)]),
            np.array([number_of(step.function) for step in steps], np.int64),
            np.array([step.quantity for step in steps], np.float64),
        )

    def with_units_left(self, units: Floats) -> StepTable:
        """What remains of the steps, when so many units of each are still to do."""
        return self._replace(quantity=units)

    def job_of_step(self) -> Ints:
        counts = self.first_step[1:] - self.first_step[:-1]
        return np.arange(len(counts)).repeat(counts)

    def take(self, jobs: Ints) -> StepTable:
        """A copy of the steps of these jobs, in this order."""
        return self.regroup(*take_ranges(self.first_step, jobs))

    def regroup(self, first_step: Ints, steps: Ints) -> StepTable:
        """A copy of these steps, divided into jobs by `first_step`."""
        return StepTable._make([first_step, *[column[steps] for column in self[1:]]])

    def join(self, later: StepTable) -> StepTable:
        """These jobs and then the `later` ones, whose functions must be numbered alike."""
        later = later._replace(first_step=later.first_step[1:] + self.first_step[-1])
        return StepTable._make(join_columns(self, later))


class JobTerms(NamedTuple):
    """What was agreed for each job. Unlike its steps, this does not change as the job is made."""

    due_clock: Floats  # clock minutes; infinite: never late

    @classmethod
    def of(cls, jobs: Sequence[JobData]) -> JobTerms:
        return cls(np.array([job.due.timestamp() / 60 if job.due else np.inf for job in jobs]))

    def take(self, jobs: Ints) -> JobTerms:
        return JobTerms._make([column[jobs] for column in self])

    def join(self, later: JobTerms) -> JobTerms:
        return JobTerms._make(join_columns(self, later))


def join_columns(first: Sequence[Any], later: Sequence[Any]) -> list[Any]:
    """Each column of a table with the other table's after it. A column may be a table itself."""
    return [
        np.concatenate((own, more)) if isinstance(own, np.ndarray) else own.join(more)
        for own, more in zip(first, later, strict=True)
    ]


def take_ranges(edges: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    """Range k runs from `edges[k]` up to `edges[k + 1]`. Puts the chosen ranges end to end, and
    returns their new edges and the positions that they hold."""
    begins = edges[chosen]
    counts = edges[1:][chosen] - begins
    firsts = np.concatenate(([0], counts.cumsum()))
    return firsts, (begins - firsts[:-1]).repeat(counts) + np.arange(firsts[-1])
